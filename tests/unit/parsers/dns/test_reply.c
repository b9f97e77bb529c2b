#include "parsers/caa/text.h"
#include "parsers/dns/name.h"
#include "parsers/dns/reply.h"
#include "unit.h"

#define QUESTION "\1a\7example\0\1\1\0\1" /* "example" is at offset 14. */
#define HEADER(answers, authority) "\0\0\x81\x80\0\1\0" answers "\0" authority "\0\0"
#define CAA(ttl, size) "\xC0\x0C\1\1\0\1" ttl "\0" size
#define SOA(ttl, minimum)               \
    "\xC0\x0E\0\6\0\1" ttl "\0\x16\0\0" \
    "0123456789abcdef" minimum

static uint32_t ttl_of(struct span message)
{
    struct reply_parser parser = {0};
    struct reply reply = reply_parse(&parser, message);
    reply_parser_free(&parser);
    assert_int_equal(reply.kind, REPLY_ANSWER);
    return reply.ttl;
}

TEST(an_absence_lives_for_the_lesser_of_the_soas_ttl_and_minimum)
{
    assert_int_equal(ttl_of(SPAN(HEADER("\0", "\1") QUESTION SOA("\0\0\0\x09", "\0\0\0\x20"))), 9);
    assert_int_equal(ttl_of(SPAN(HEADER("\0", "\1") QUESTION SOA("\0\0\0\x20", "\0\0\0\x07"))), 7);
    assert_int_equal(ttl_of(SPAN(HEADER("\0", "\0") QUESTION)), 0);
}

TEST(a_ttl_with_its_top_bit_set_is_zero)
{
    assert_int_equal(ttl_of(SPAN(HEADER("\1", "\0") QUESTION CAA("\x80\0\0\1", "\3") "\0\1x")), 0);
}

TEST(records_come_sorted_distinct_and_with_the_least_ttl)
{
    struct reply_parser parser = {0};
    struct buffer text = {0};
    struct reply reply = reply_parse(
        &parser,
        SPAN(HEADER("\4", "\0")
                 QUESTION CAA("\0\0\0\x09", "\4") "\x80\1ax" CAA("\0\0\0\x05", "\4") "\0\1Zx" CAA(
                     "\0\0\0\x09", "\4") "\0\2bb" CAA("\0\0\0\x09", "\4") "\0\2bb"));
    caa_print_rrset(&text, reply.rrset);
    assert_span(buffer_span(&text), "0 bb \"\" | 0 z \"x\" | 128 a \"x\"");
    assert_int_equal(reply.ttl, 5);
    buffer_free(&text);
    reply_parser_free(&parser);
}

TEST(an_alias_is_escaped_and_its_ttl_counts)
{
    struct reply_parser parser = {0};
    struct reply reply = reply_parse(
        &parser,
        SPAN(HEADER("\1", "\1") QUESTION
             "\xC0\x0C\0\5\0\1\0\0\0\2\0\7\4X. \x1B\xC0\x0E" SOA("\0\0\0\x09", "\0\0\0\x09")));
    assert_span(reply.alias, "x\\046\\032\\027.example");
    assert_int_equal(reply.ttl, 2);
    reply_parser_free(&parser);
}

TEST(no_part_of_a_reply_is_an_answer)
{
    struct span whole = SPAN(
        HEADER("\1", "\1") QUESTION CAA("\0\0\0\x09", "\4") "\0\1ax" SOA("\0\0\0\1", "\0\0\0\1"));
    struct reply_parser parser = {0};
    for (size_t size = 0; size <= whole.size; size++)
        assert_int_equal(reply_parse(&parser, span_head(whole, size)).kind,
                         size == whole.size ? REPLY_ANSWER : REPLY_BAD);
    reply_parser_free(&parser);
}

TEST(pointers_that_loop_or_lead_forward_fail)
{
    const struct span messages[] = {SPAN("\xC0\0"), SPAN("\1a\xC0\0"), SPAN("\xC0\2\0"),
                                    SPAN("\x40")};
    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        struct wire_name name;
        struct cursor in = cursor_over(messages[i]);
        wire_name_read(&name, &in, messages[i]);
        assert_false(cursor_ok(&in));
    }
}

TEST(text_names_become_wire_names_and_have_ancestors)
{
    char wire[NAME_WIRE_MAX];
    assert_true(
        span_equal((struct span){wire, name_to_wire(SPAN("ab.c"), wire)}, SPAN("\2ab\1c\0")));
    assert_true(span_equal((struct span){wire, name_to_wire(SPAN(""), wire)}, SPAN("\0")));
    assert_span(name_parent(SPAN("a.bc")), "bc");
    assert_span(name_parent(SPAN("bc")), "");
    assert_span(name_step_down(SPAN("a.b.cd"), 0), "cd");
    assert_span(name_step_down(SPAN("a.b.cd"), 2), "b.cd");
    assert_span(name_step_down(SPAN("a.b.cd"), 4), "a.b.cd");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_absence_lives_for_the_lesser_of_the_soas_ttl_and_minimum),
        cmocka_unit_test(a_ttl_with_its_top_bit_set_is_zero),
        cmocka_unit_test(records_come_sorted_distinct_and_with_the_least_ttl),
        cmocka_unit_test(an_alias_is_escaped_and_its_ttl_counts),
        cmocka_unit_test(no_part_of_a_reply_is_an_answer),
        cmocka_unit_test(pointers_that_loop_or_lead_forward_fail),
        cmocka_unit_test(text_names_become_wire_names_and_have_ancestors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
