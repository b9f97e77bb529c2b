#include <stdio.h>

#include "parsers/base/buffer.h"
#include "parsers/identifier/block.h"
#include "unit.h"

static struct address_block block_of(const char *text)
{
    struct address_block block;
    const char *problem;
    assert_true(block_parse(&block, span_of(text), &problem));
    assert_null(problem);
    return block;
}

static void assert_prefixes(const char *text, unsigned split, const char *expected)
{
    struct address_block rest = block_of(text);
    struct buffer out = {0};
    uint64_t left = block_count_names(rest, split);
    for (bool goes_on = true; goes_on; left--) {
        struct identifier identifier;
        char room[PREFIX_TEXT_MAX];
        goes_on = block_take_name(&rest, split, &identifier);
        assert_int_equal(identifier.kind, KIND_PREFIX);
        buffer_put(&out, block_prefix_of_name(identifier_name(&identifier), room));
        buffer_put_string(&out, goes_on ? " " : "");
    }
    assert_int_equal(left, 0);
    assert_span(buffer_span(&out), expected);
    buffer_free(&out);
}

TEST(a_block_is_the_fewest_names_that_make_it_up)
{
    assert_prefixes("198.18.0.0/16", 0, "198.18.0.0/16");
    assert_prefixes("198.18.2.0/23", 16, "198.18.2.0/24 198.18.3.0/24");
    assert_prefixes("255.255.255.254/31", 24, "255.255.255.254/32 255.255.255.255/32");
    assert_prefixes("9.255.254.255 - 11.0.0.0", 0,
                    "9.255.254.255/32 9.255.255.0/24 10.0.0.0/8 11.0.0.0/32");
    assert_prefixes("2001:db8::/31", 0, "2001:db8::/32 2001:db9::/32");
    assert_prefixes("2001:db8::/35", 32, "2001:db8::/36 2001:db8:1000::/36");
    assert_prefixes("::f-::1f", 0, "::f/128 ::10/124");
}

TEST(the_names_of_a_large_block_are_counted_without_making_them)
{
    assert_int_equal(block_count_names(block_of("0.0.0.0/0"), 0), 256);
    assert_int_equal(block_count_names(block_of("0.0.0.0/0"), 24), 1 << 24);
    assert_int_equal(block_count_names(block_of("::/0"), 0), 16);
    assert_true(block_count_names(block_of("::/0"), 128) > UINT32_MAX);
}

/* Each name starts where the last one ended, and no whole parent was split without need. */
TEST(the_names_of_any_range_cover_it_once)
{
    for (uint64_t n = 0, seed = 1; n < 300; n++) {
        uint32_t first = (uint32_t)random_below(&seed, 1 << 30) & ~0U << random_below(&seed, 20);
        uint32_t end = first + 1 + (uint32_t)random_below(&seed, 1U << random_below(&seed, 21));
        unsigned split = 8 * (unsigned)random_below(&seed, 4);
        char text[40];
        snprintf(text, sizeof text, "%u.%u.%u.%u-%u.%u.%u.%u", first >> 24, first >> 16 & 255,
                 first >> 8 & 255, first & 255, (end - 1) >> 24, (end - 1) >> 16 & 255,
                 (end - 1) >> 8 & 255, (end - 1) & 255);
        struct address_block rest = block_of(text), part;
        uint64_t left = block_count_names(rest, split);
        for (uint32_t at = first; at < end; left--) {
            struct identifier identifier;
            bool goes_on = block_take_name(&rest, split, &identifier);
            assert_true(block_parse_name(&part, identifier_name(&identifier)));
            uint32_t from = 0, to = 0;
            for (size_t i = 0; i < IPV4_SIZE; i++) {
                from = from << 8 | part.first.bytes[i];
                to = to << 8 | part.last.bytes[i];
            }
            uint64_t size = to - from + 1, parent = 256 * size, most = UINT64_C(1) << (32 - split);
            assert_true(from == at && size <= most);
            assert_true(size == most || from % parent != 0 || from + parent > end);
            at = to + 1;
            assert_true(at <= end && goes_on == (at < end));
        }
        assert_int_equal(left, 0);
    }
}

TEST(a_reverse_name_is_a_prefix_only_if_its_labels_are_octets_or_nibbles)
{
    char room[PREFIX_TEXT_MAX];
    assert_span(block_prefix_of_name(SPAN("2.0.192.in-addr.arpa"), room), "192.0.2.0/24");
    assert_span(block_prefix_of_name(SPAN("a.8.b.d.0.1.0.0.2.ip6.arpa"), room),
                "2001:db8:a000::/36");
    assert_span(block_prefix_of_name(SPAN("in-addr.arpa"), room), "0.0.0.0/0");
    const char *const names[] = {"256.in-addr.arpa",
                                 "01.in-addr.arpa",
                                 "1.1.1.1.1.in-addr.arpa",
                                 "10.ip6.arpa",
                                 "0-127.2.0.192.in-addr.arpa",
                                 "g.ip6.arpa",
                                 "arpa",
                                 "1.xin-addr.arpa",
                                 ""};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        assert_null(block_prefix_of_name(span_of(names[i]), room).data);
}

TEST(a_doubtful_block_is_told_from_other_text)
{
    struct address_block block;
    const char *problem;
    assert_true(block_parse(&block, SPAN("192.0.2.1/24"), &problem) && problem);
    assert_true(block_parse(&block, SPAN("192.0.2.9-192.0.2.1"), &problem) && problem);
    const char *const texts[] = {"192.0.2.1", "192.0.2.1-254", "192.0.2.0/33", "0.0.0.0-::1", "-"};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_false(block_parse(&block, span_of(texts[i]), &problem));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_block_is_the_fewest_names_that_make_it_up),
        cmocka_unit_test(the_names_of_a_large_block_are_counted_without_making_them),
        cmocka_unit_test(the_names_of_any_range_cover_it_once),
        cmocka_unit_test(a_reverse_name_is_a_prefix_only_if_its_labels_are_octets_or_nibbles),
        cmocka_unit_test(a_doubtful_block_is_told_from_other_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
