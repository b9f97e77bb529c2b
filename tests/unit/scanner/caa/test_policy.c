#include <stdio.h>

#include "parsers/dns/rrset.h"
#include "scanner/caa/policy.h"
#include "unit.h"

struct example {
    const char *records[3]; /* "TAG VALUE", with ! before a critical tag and ? for flags 127. */
    enum reason reason;
};

static struct buffer rrset_of(const char *const *texts, size_t first)
{
    struct buffer rrset = {0}, rdata = {0};
    for (size_t i = 0; i < 3; i++) {
        struct span tag = SPAN_NONE, value = span_of(texts[(first + i) % 3]);
        if (!span_split(&value, ' ', &tag))
            continue;
        int flags = tag.data[0] == '!' ? CAA_CRITICAL : tag.data[0] == '?' ? 127 : 0;
        tag = span_skip(tag, flags != 0);
        rdata.size = 0;
        buffer_printf(&rdata, "%c%c%.*s%.*s", flags, (int)tag.size, SPAN_ARG(tag), SPAN_ARG(value));
        rrset_add(&rrset, buffer_span(&rdata));
    }
    buffer_free(&rdata);
    return rrset;
}

/* The order of the records must not matter. */
static void check(const struct example *examples, size_t count, size_t issuers)
{
    struct span name = SPAN("CA.example"), ignored = SPAN("note");
    const struct issuer_profile issuer = {.names = {&name, issuers},
                                          .ignored_parameters = {&ignored, 1}};
    const struct issue_parameter given[] = {{PARAMETER_METHODS, SPAN("dns-01")},
                                            {PARAMETER_METHODS, SPAN("ca-tbr-7")},
                                            {SPAN("id"), SPAN("Ab")}};
    for (size_t i = 0; i < 3 * count; i++) {
        struct buffer rrset = rrset_of(examples[i / 3].records, i % 3);
        enum reason reason = policy_evaluate(buffer_span(&rrset), TAG_IP,
                                             &(struct request){&issuer, given, COUNT_OF(given)})
                                 .reason;
        buffer_free(&rrset);
        if (reason != examples[i / 3].reason)
            fail_msg("example %zu gave %s", i / 3, reason_words.names[reason].data);
    }
}

TEST(the_best_record_wins)
{
    static const struct example examples[] = {
        {{NULL}, REASON_NO_RECORDS},
        {{"issue ;", "iodef x"}, REASON_NO_PROPERTY},
        {{"ip ", "ip ca.example."}, REASON_NO_ISSUER},
        {{"ip ;", "ip xca.example", "ip ca.example.x"}, REASON_ISSUER_NOT_LISTED},
        {{"ip b.example", "ip ca.example; id=ab"}, REASON_PARAMETER_MISMATCH},
        {{"ip ca.example; id=x", "ip ca.example; other=1"}, REASON_PARAMETER_NEEDED},
        {{"ip ca.example; other=1", "ip ca.EXAMPLE;", "ip ;"}, REASON_ISSUER_LISTED},
    };
    check(examples, COUNT_OF(examples), 1);
}

TEST(every_parameter_of_a_record_must_hold)
{
    static const struct example examples[] = {
        {{"ip ca.example; ID=Ab; note=x; ValidationMethods=x,dns-01"}, REASON_ISSUER_LISTED},
        {{"ip ca.example; validationmethods=http-01,ca-tbr-7"}, REASON_ISSUER_LISTED},
        {{"ip ca.example; other=1; id=x"}, REASON_PARAMETER_MISMATCH},
        {{"ip ca.example; id=Ab; id=x"}, REASON_PARAMETER_MISMATCH},
        {{"ip ca.example; validationmethods=dns-011"}, REASON_PARAMETER_MISMATCH},
        {{"ip ca.example; validationmethods="}, REASON_PARAMETER_MISMATCH},
        {{"ip ca.example; validationmethods=dns-01,"}, REASON_PARAMETER_MISMATCH},
        {{"ip ca.example; validationmethods=dns-01; validationmethods=dns-01"},
         REASON_PARAMETER_MISMATCH},
        {{"ip ca.example; accounturi="}, REASON_PARAMETER_MISMATCH},
        {{"ip ca.example; accounturi=u:1"}, REASON_PARAMETER_NEEDED},
    };
    check(examples, COUNT_OF(examples), 1);
}

/* Ballot SC-098. */
TEST(an_acme_method_meets_its_label_in_the_baseline_requirements)
{
    static const struct {
        const char *used, *listed;
        bool meets;
    } examples[] = {
        {.used = "http-01", .listed = "ca-tbr-19", .meets = true},
        {.used = "ca-tbr-19", .listed = "http-01", .meets = true},
        {.used = "tls-alpn-01", .listed = "ca-tbr-20", .meets = true},
        {.used = "ca-tbr-20", .listed = "tls-alpn-01", .meets = true},
        {.used = "dns-account-01", .listed = "ca-tbr-21", .meets = true},
        {.used = "ca-tbr-21", .listed = "http-01,dns-account-01", .meets = true},
        {.used = "dns-01", .listed = "ca-tbr-7", .meets = true},
        {.used = "ca-tbr-7", .listed = "dns-01"},
        {.used = "dns-01", .listed = "ca-tbr-19,ca-tbr-20,ca-tbr-21"},
        {.used = "dns-account-01", .listed = "ca-tbr-7,dns-01"},
        {.used = "http-01", .listed = "ca-tbr-1,ca-tbr-18"},
    };
    struct span name = SPAN("ca.example");
    const struct issuer_profile issuer = {.names = {&name, 1}};
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        char record[80];
        snprintf(record, sizeof record, "ip ca.example; validationmethods=%s", examples[i].listed);
        struct buffer rrset = rrset_of((const char *[3]){record}, 0);
        const struct issue_parameter used = {PARAMETER_METHODS, span_of(examples[i].used)};
        enum reason reason =
            policy_evaluate(buffer_span(&rrset), TAG_IP, &(struct request){&issuer, &used, 1})
                .reason;
        buffer_free(&rrset);
        if (reason != (examples[i].meets ? REASON_ISSUER_LISTED : REASON_PARAMETER_MISMATCH))
            fail_msg("%s against %s gave %s", examples[i].used, examples[i].listed,
                     reason_words.names[reason].data);
    }
}

TEST(only_a_critical_unknown_tag_forbids)
{
    static const struct example examples[] = {
        {{"ip ca.example", "!tbs x"}, REASON_CRITICAL_TAG},
        {{"!tbs x"}, REASON_CRITICAL_TAG},
        {{"ip ca.example", "?tbs x", "!issuevmc ;"}, REASON_ISSUER_LISTED},
    };
    check(examples, COUNT_OF(examples), 1);
}

TEST(without_a_ca_there_is_only_a_policy)
{
    static const struct example examples[] = {
        {{"ip ;", "ip b.example; accounturi="}, REASON_ISSUERS_NAMED},
        {{"ip ;"}, REASON_NO_ISSUER},
    };
    check(examples, COUNT_OF(examples), 0);
}

TEST(no_failure_permits)
{
    for (enum reason reason = REASON_TIMEOUT; reason < REASON_COUNT; reason++) {
        assert_int_equal(reason_decision(reason), DECISION_UNKNOWN);
        assert_int_equal(reason_policy(reason),
                         reason < REASON_EMPTY ? POLICY_ERROR : POLICY_INVALID);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_best_record_wins),
        cmocka_unit_test(every_parameter_of_a_record_must_hold),
        cmocka_unit_test(an_acme_method_meets_its_label_in_the_baseline_requirements),
        cmocka_unit_test(only_a_critical_unknown_tag_forbids),
        cmocka_unit_test(without_a_ca_there_is_only_a_policy),
        cmocka_unit_test(no_failure_permits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
