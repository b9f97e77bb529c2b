#include "scanner/dns/control/wakeup.h"
#include "unit.h"

TEST(a_row_queue_has_the_oldest_row_first_whatever_joins_leaves_or_is_promoted)
{
    struct wakeup wakeups[200] = {0};
    struct row_queue queue = {0};
    uint64_t seed = 1;
    for (size_t step = 0; step < 20000; step++) {
        struct wakeup *wakeup = &wakeups[random_below(&seed, COUNT_OF(wakeups))];
        uint64_t row = random_below(&seed, 1000);
        if (!wakeup->queue) {
            wakeup->row = row;
            row_queue_add(&queue, wakeup);
        } else if (step % 3 == 0) {
            wakeup_promote(wakeup, row);
        } else {
            wakeup_cancel(step % 3 == 1 ? wakeup : queue.first);
        }
        size_t count = 0;
        for (size_t i = 0; i < COUNT_OF(wakeups); i++) {
            count += wakeups[i].queue == &queue;
            assert_true(!wakeups[i].queue || wakeups[i].row >= queue.first->row);
        }
        assert_int_equal(queue.count, count);
    }
}

TEST(what_a_row_waits_for_takes_its_place_however_indirectly)
{
    struct wakeup name = {.row = 7}, address = {.row = 8}, referral = {.row = 9},
                  other = {.row = 5};
    struct list for_address, for_referral;
    struct row_queue queue = {0};
    list_init(&for_address);
    list_init(&for_referral);
    row_queue_add(&queue, &referral);
    row_queue_add(&queue, &other);
    wakeup_await(&address, &for_referral, &referral);
    wakeup_await(&name, &for_address, &address);
    assert_int_equal(referral.row, 7);
    assert_ptr_equal(queue.first, &other);

    wakeup_promote(&name, 3);
    assert_ptr_equal(queue.first, &referral);
    wakeup_cancel(&name);
    wakeup_promote(&name, 1);
    assert_int_equal(referral.row, 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_row_queue_has_the_oldest_row_first_whatever_joins_leaves_or_is_promoted),
        cmocka_unit_test(what_a_row_waits_for_takes_its_place_however_indirectly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
