/* The sorter and the counter at sizes that make them spill, and how shares are written. */
#include <stdio.h>
#include <stdlib.h>

#include "output/report/counter.h"
#include "output/report/wording.h"
#include "output/results/sorter.h"
#include "unit.h"

enum { ENTRIES = 10007 }; /* A prime, so that any stride visits every number below it. */

/* Entries share more than the prefix that the sorter keeps, and a few outgrow its blocks. */
static struct span numbered_entry(size_t number, struct buffer *entry)
{
    size_t padding = number % 2500 == 1 ? 150000 : number % 40;
    entry->size = 0;
    buffer_printf(entry, "%03zu-common-%02zu", number / 100, number % 100);
    memset(buffer_reserve(entry, padding), 0xFF, padding);
    entry->size += padding;
    return buffer_span(entry);
}

TEST(entries_come_sorted_however_many_runs_they_fill_and_again_after_a_rewind)
{
    static const size_t memories[] = {SORTER_MEMORY, 600000, 2000};
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        struct fault fault = {0};
        struct sorter *sorter = sorter_create(memories[i], &fault);
        struct buffer room = {0};
        struct span entry;
        for (size_t n = 0; n < 2 * ENTRIES; n++)
            sorter_add(sorter, numbered_entry(n * 7919 % ENTRIES, &room));
        for (int pass = 0; pass < 2; pass++) {
            for (size_t n = 0; n < 2 * ENTRIES; n++) {
                assert_true(sorter_next(sorter, &entry));
                assert_true(span_equal(entry, numbered_entry(n / 2, &room)));
            }
            assert_false(sorter_next(sorter, &entry));
            assert_false(sorter_next(sorter, &entry));
            sorter_rewind(sorter);
        }
        assert_int_equal(fault.kind, FAULT_NONE);
        sorter_destroy(sorter);
        buffer_free(&room);
    }
}

TEST(a_prefix_comes_first_and_bytes_are_unsigned)
{
    const struct span sorted[] = {SPAN(""), SPAN("a"), SPAN("a\0"), SPAN("a\0b"), SPAN("\x80")};
    for (size_t memory = 1; memory < 10000; memory *= 1000) {
        struct fault fault = {0};
        struct sorter *sorter = sorter_create(memory, &fault);
        struct span entry;
        for (size_t i = COUNT_OF(sorted); i-- > 0;)
            sorter_add(sorter, sorted[i]);
        for (size_t i = 0; i < COUNT_OF(sorted); i++)
            assert_true(sorter_next(sorter, &entry) && span_equal(entry, sorted[i]));
        sorter_destroy(sorter);
    }
}

TEST(a_sorter_without_a_folder_says_so_and_gives_nothing)
{
    struct fault fault = {0};
    struct span entry;
    setenv("TMPDIR", "/dev/null/none", 1);
    struct sorter *sorter = sorter_create(1, &fault);
    sorter_add(sorter, SPAN("a"));
    sorter_add(sorter, SPAN("b"));
    assert_false(sorter_next(sorter, &entry));
    assert_non_null(strstr(fault.message, "/dev/null/none: cannot use a temporary file"));
    sorter_destroy(sorter);
    unsetenv("TMPDIR");
}

TEST(an_item_counts_once_even_among_more_keys_than_are_held)
{
    enum { KEYS = 7000, LIST = 256 };
    const struct subsets whole = {1, {0}}, both = {2, {300, 0}};
    struct fault fault = {0};
    struct counter *counter = counter_create(1 << 20, 301, &fault);
    char text[16];
    for (unsigned item = 0; item < 3 * KEYS; item++) {
        snprintf(text, sizeof text, "%05u", item % KEYS);
        counter_next_item(counter);
        counter_add(counter, LIST, SPAN("00000"), &whole, 1);
        counter_add(counter, 1, span_of(text), &whole, 1);
        counter_add(counter, 1, span_of(text), &whole, item < KEYS ? 1 | 64 : 1);
        counter_add(counter, LIST, SPAN("00000"), item % 3 ? &whole : &both, 1);
    }
    counter_add(counter, LIST, SPAN("unused"), &whole, 0);

    struct counted line;
    for (unsigned number = 0; number < KEYS; number++) {
        snprintf(text, sizeof text, "%05u", number);
        assert_true(counter_next(counter, &line) && line.list == 1);
        assert_span(line.word, text);
        assert_true(line.counts[0] == 3 && line.counts[1] == 0 && line.counts[6] == 1);
    }
    assert_true(counter_next(counter, &line) && line.list == LIST && line.counts[0] == 3 * KEYS);
    assert_true(counter_next(counter, &line) && span_is(line.word, "unused") &&
                line.counts[0] == 0);
    assert_true(counter_next(counter, &line) && line.subset == 300 && line.counts[0] == KEYS);
    assert_false(counter_next(counter, &line));
    counter_destroy(counter);
}

TEST(an_item_is_not_taken_for_one_that_came_millions_before)
{
    const struct subsets whole = {1, {0}};
    struct fault fault = {0};
    struct counter *counter = counter_create(COUNTER_MEMORY, 1, &fault);
    struct counted line;
    for (uint32_t item = 0; item <= 1U << 26; item++) {
        if (item % (1U << 25) == 0)
            counter_add(counter, 0, SPAN("rare"), &whole, 1);
        counter_next_item(counter);
    }
    assert_true(counter_next(counter, &line) && line.counts[0] == 3);
    counter_destroy(counter);
}

TEST(a_share_is_never_rounded_to_none_or_all)
{
    static const struct {
        uint64_t part, whole;
        const char *text;
    } cases[] = {
        {0, 0, "-"},
        {0, 5, "0%"},
        {5, 5, "100%"},
        {1, 3, "33.3%"},
        {1, 100, "1.0%"},
        {1, 700, "0.14%"},
        {99999, 100000, ">99.9%"},
        {1, 300000000, "0.00000033%"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct percent_text share = percent_text(cases[i].part, cases[i].whole);
        assert_string_equal(share.text, cases[i].text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(entries_come_sorted_however_many_runs_they_fill_and_again_after_a_rewind),
        cmocka_unit_test(a_prefix_comes_first_and_bytes_are_unsigned),
        cmocka_unit_test(a_sorter_without_a_folder_says_so_and_gives_nothing),
        cmocka_unit_test(an_item_counts_once_even_among_more_keys_than_are_held),
        cmocka_unit_test(an_item_is_not_taken_for_one_that_came_millions_before),
        cmocka_unit_test(a_share_is_never_rounded_to_none_or_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
