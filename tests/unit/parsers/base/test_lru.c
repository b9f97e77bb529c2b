#include "parsers/base/lru.h"
#include "unit.h"

struct item {
    struct lru_entry entry;
    struct item *parent; /* Held. */
    int *cleared;
};

enum { WEIGHT = sizeof(struct item) + 1 };

static void clear(void *entry)
{
    struct item *item = entry;
    ++*item->cleared;
    lru_release(item->parent);
}

static struct item *add(struct lru *table, const char *key, int *cleared)
{
    struct item *item = lru_add(table, span_of(key), sizeof *item);
    item->cleared = cleared;
    return item;
}

static bool has(struct lru *table, const char *key)
{
    struct item *item = lru_find(table, span_of(key));
    lru_release(item);
    return item;
}

TEST(the_longest_idle_goes_first_and_a_held_one_never)
{
    struct lru table;
    int cleared = 0;
    lru_init(&table, 2 * WEIGHT, clear);
    struct item *held = add(&table, "h", &cleared);
    lru_release(add(&table, "a", &cleared));
    lru_release(add(&table, "b", &cleared));
    assert_true(has(&table, "a"));
    lru_release(add(&table, "c", &cleared));
    assert_int_equal(cleared, 1);
    assert_true(!has(&table, "b") && has(&table, "a") && has(&table, "c") && table.count == 3);
    lru_release(held);
    lru_free(&table);
    assert_int_equal(cleared, 4);
}

TEST(an_entry_that_is_replaced_lives_until_it_is_released)
{
    struct lru table;
    int cleared = 0;
    lru_init(&table, 9 * WEIGHT, clear);
    struct item *old = add(&table, "a", &cleared), *new = add(&table, "a", &cleared);
    assert_ptr_equal(lru_find(&table, SPAN("a")), new);
    assert_int_equal(cleared, 0);
    lru_release(old);
    assert_int_equal(cleared, 1);
    lru_release(new);
    lru_release(new);
    lru_free(&table);
}

TEST(entries_may_hold_each_other_through_growth_and_eviction)
{
    struct lru table;
    int cleared = 0;
    uint64_t seed = 1;
    lru_init(&table, 300 * WEIGHT, clear);
    for (int i = 0; i < 20000; i++) {
        char parent[] = {(char)(1 + random_below(&seed, 30)), (char)(1 + random_below(&seed, 30)),
                         0};
        char key[] = {(char)(1 + random_below(&seed, 30)), (char)(1 + random_below(&seed, 30)), 0};
        struct item *above = lru_find(&table, span_of(parent)), *item = add(&table, key, &cleared);
        item->parent = above;
        lru_release(item);
        assert_true(has(&table, key) && table.idle_weight <= 300 * WEIGHT);
    }
    lru_free(&table);
    assert_int_equal(cleared, 20000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_longest_idle_goes_first_and_a_held_one_never),
        cmocka_unit_test(an_entry_that_is_replaced_lives_until_it_is_released),
        cmocka_unit_test(entries_may_hold_each_other_through_growth_and_eviction),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
