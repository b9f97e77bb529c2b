#include "scanner/dns/domain.h"

#include "unit.h"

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
        cmocka_unit_test(a_name_counts_against_its_registered_domain),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
