#include <regex.h>

#include "parsers/caa/findings.h"
#include "parsers/caa/value.h"
#include "unit.h"

/* The ABNF of RFC 8659 section 4.2, production by production. */
#define WSP "[ \t]*"
#define LABEL "[A-Za-z0-9](-*[A-Za-z0-9])*"
#define PARAMETER LABEL WSP "=" WSP "[!-:<-~]*"
#define PARAMETERS "(" PARAMETER WSP ";" WSP ")*" PARAMETER
#define ISSUE_VALUE "^" WSP "((" LABEL "(\\." LABEL ")*)" WSP ")?(;" WSP "(" PARAMETERS WSP ")?)?$"

TEST(the_parser_agrees_with_the_abnf_on_random_values)
{
    static const char *const pieces[] = {"a",   "ca", "7",  "Z",    ".", "-", ";",    ";",    "=",
                                         "a=b", " ",  "\t", "; x=", "_", "/", "\x7F", "\xC3", "\n"};
    regex_t abnf;
    assert_int_equal(regcomp(&abnf, ISSUE_VALUE, REG_EXTENDED), 0);
    uint64_t seed = 8659;
    size_t valid = 0;
    for (int round = 0; round < 100000; round++) {
        char text[64], *end = text;
        *end = '\0';
        for (size_t count = random_below(&seed, 9); count > 0; count--)
            end = stpcpy(end, pieces[random_below(&seed, COUNT_OF(pieces))]);
        regmatch_t groups[3];
        struct issue_value value;
        bool matches = regexec(&abnf, text, COUNT_OF(groups), groups, 0) == 0;
        if (issue_value_parse(&value, span_of(text)) != matches)
            fail_msg("\"%s\" %s the ABNF", text, matches ? "matches" : "does not match");
        assert_int_equal(value.issuer.size, matches ? groups[2].rm_eo - groups[2].rm_so : 0);
        valid += matches;
    }
    regfree(&abnf);
    assert_in_range(valid, 20000, 80000);
}

TEST(a_nul_is_no_end_of_the_value)
{
    struct issue_value value;
    assert_false(issue_value_parse(&value, SPAN("ca.example\0")));
    assert_false(issue_value_parse(&value, SPAN("ca.example; a=b\0")));
}

TEST(parameters_come_without_their_white_space)
{
    struct issue_value value;
    struct issue_parameter parameter;
    assert_true(issue_value_parse(&value, SPAN(" ca.example\t; a = b=c ;d-e= ")));
    assert_span(value.issuer, "ca.example");
    assert_true(issue_next_parameter(&value.parameters, &parameter));
    assert_span(parameter.tag, "a");
    assert_span(parameter.value, "b=c");
    assert_true(issue_next_parameter(&value.parameters, &parameter));
    assert_span(parameter.tag, "d-e");
    assert_span(parameter.value, "");
    assert_false(issue_next_parameter(&value.parameters, &parameter));
}

TEST(each_mistake_has_its_finding)
{
    static const struct {
        const char *tag, *value;
        enum finding finding;
    } cases[] = {
        {"issue", "ca.example.", FINDING_MALFORMED_VALUE},
        {"issuevmc", "ca.example; a", FINDING_MALFORMED_VALUE},
        {"issue", "", FINDING_COUNT},
        {"ip", "a; accounturi=1234", FINDING_BAD_PARAMETER},
        {"issue", "a; accounturi=u:1; AccountURI=u:1", FINDING_BAD_PARAMETER},
        {"issue", "a; validationmethods=a,,b", FINDING_BAD_PARAMETER},
        {"issue", "a; accounturi=https://a/1; validationmethods=a,b-01", FINDING_COUNT},
        {"iodef", "a@example.com", FINDING_BAD_IODEF},
        {"iodef", "mailto:", FINDING_BAD_IODEF},
        {"iodef", "ftp://example.com/", FINDING_BAD_IODEF},
        {"iodef", "MAILTO:a@example.com?subject=caa", FINDING_COUNT},
        {"iodef", "https://example.com", FINDING_COUNT},
        {"contactemail", "mailto:a@example.com", FINDING_BAD_CONTACT},
        {"contactemail", "a@example.com", FINDING_COUNT},
        {"contactphone", "555 0100", FINDING_BAD_CONTACT},
        {"contactphone", "", FINDING_BAD_CONTACT},
        {"contactphone", "+1 (555) 555-0100", FINDING_COUNT},
        {"contactphone", "+1-555-555-0100;ext=12-3", FINDING_COUNT},
        {"contactphone", "+15555550100;ISUB=a%2F1;x;y=z", FINDING_COUNT},
        {"contactphone", "+15555550100;ext=", FINDING_BAD_CONTACT},
        {"contactphone", "+15555550100;ext=one", FINDING_BAD_CONTACT},
        {"contactphone", "+15555550100;isub=%2", FINDING_BAD_CONTACT},
        {"contactphone", "+15555550100;", FINDING_BAD_CONTACT},
        {"contactphone", "+15555550100;phone-context=+1", FINDING_BAD_CONTACT},
        {"contactphone", "+;ext=1", FINDING_BAD_CONTACT},
        {"ideof", "x", FINDING_UNKNOWN_TAG},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct caa_record record = {CAA_CRITICAL, span_of(cases[i].tag), span_of(cases[i].value)};
        unsigned expected = cases[i].finding == FINDING_COUNT ? 0 : 1U << cases[i].finding;
        if (findings_of_record(&record) != expected)
            fail_msg("%s \"%s\"", cases[i].tag, cases[i].value);
        record.flags = 1;
        assert_int_equal(findings_of_record(&record), expected | 1U << FINDING_RESERVED_FLAGS);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_parser_agrees_with_the_abnf_on_random_values),
        cmocka_unit_test(a_nul_is_no_end_of_the_value),
        cmocka_unit_test(parameters_come_without_their_white_space),
        cmocka_unit_test(each_mistake_has_its_finding),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
