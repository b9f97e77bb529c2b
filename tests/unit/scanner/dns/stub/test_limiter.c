#include "scanner/dns/stub/limiter.h"

#include "scanner/dns/domain.h"
#include "unit.h"

enum { COUNT = 5000 };

TEST(a_zone_gets_its_rate_in_order_however_uneven_the_calls)
{
    static struct link links[COUNT];
    struct limiter limiter;
    limiter_init(&limiter, 500);
    usec now = SECOND;
    for (size_t i = 0; i < COUNT; i++)
        assert_int_equal(limiter_admit(&limiter, 7, &links[i], now), i == 0);

    struct list released;
    list_init(&released);
    uint64_t seed = 1;
    for (size_t gone = 1; gone < COUNT;) {
        now += (usec)random_below(&seed, 20 * MILLISECOND);
        limiter_release(&limiter, now, &released);
        for (struct link *link; (link = list_take(&released));)
            assert_ptr_equal(link, &links[gone++]);
        size_t due = 1 + (size_t)((now - SECOND) / (2 * MILLISECOND));
        assert_int_equal(gone, due < COUNT ? due : COUNT);
    }
    limiter_free(&limiter);
}

TEST(a_pause_is_not_made_up_for)
{
    static struct link links[COUNT];
    struct limiter limiter;
    limiter_init(&limiter, 1000);
    for (size_t i = 0; i < COUNT; i++)
        limiter_admit(&limiter, 7, &links[i], 0);
    struct list released;
    list_init(&released);
    limiter_release(&limiter, 3 * SECOND, &released);
    assert_in_range(released.count, 1, 25);
    limiter_free(&limiter);
}

TEST(zones_do_not_wait_for_each_other_and_are_forgotten)
{
    struct limiter limiter;
    struct link link;
    limiter_init(&limiter, 1);
    for (uint64_t zone = 1; zone <= COUNT; zone++)
        assert_true(limiter_admit(&limiter, zone, &link, 0));
    struct list released;
    list_init(&released);
    limiter_release(&limiter, SECOND, &released);
    assert_int_equal(limiter.turns.count, 0);
    assert_null(limiter.zones);
    limiter_free(&limiter);
}

TEST(a_name_counts_against_its_registered_domain)
{
    static const char *const cases[][2] = {
        {"", NULL},
        {"com", NULL},
        {"co.uk", NULL},
        {"any.ck", NULL}, /* By the rule *.ck */
        {"example.com", "example.com"},
        {"a.b.example.com", "example.com"},
        {"_x.www.example.co.uk", "example.co.uk"},
        {"user.github.io", "github.io"},
        {"a.b.unlisted", "b.unlisted"},
        {"192.in-addr.arpa", NULL},
        {"1.2.0.192.in-addr.arpa", "0.192.in-addr.arpa"},
        {"1.0.0.2.ip6.arpa", NULL},
        {"f.f.8.b.d.0.1.0.0.2.ip6.arpa", "8.b.d.0.1.0.0.2.ip6.arpa"},
    };
    psl_ctx_t *suffixes = psl_latest(NULL);
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_span(domain_of(suffixes, cases[i][0]), cases[i][1]);
    psl_free(suffixes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_zone_gets_its_rate_in_order_however_uneven_the_calls),
        cmocka_unit_test(a_pause_is_not_made_up_for),
        cmocka_unit_test(zones_do_not_wait_for_each_other_and_are_forgotten),
        cmocka_unit_test(a_name_counts_against_its_registered_domain),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
