#include "parsers/format/zone.h"
#include "unit.h"

static void assert_records(const char *file, const char *expected)
{
    struct zone_splitter zone = {0};
    struct buffer out = {0};
    struct span text = span_of(file);
    for (struct zone_record record; zone_next(&zone, &text, &record);) {
        buffer_printf(&out, "<%.*s %.*s", SPAN_ARG(record.owner), SPAN_ARG(record.type));
        for (struct span word; (word = zone_take_word(&record.data)).size > 0;)
            buffer_printf(&out, " %.*s", SPAN_ARG(word));
        buffer_put_char(&out, '>');
    }
    if (zone.problem)
        buffer_printf(&out, "broken on line %d", (int)zone.line);
    assert_span(buffer_span(&out), expected);
    buffer_free(&out);
    zone_free(&zone);
}

TEST(a_record_may_leave_out_its_owner_ttl_and_class)
{
    assert_records(
        "; hints\r\n. 3600 IN NS a.\r\n\r\n$TTL 1\r\n\tIN 1h NS b. ; x\r\na. A 192.0.2.1",
        "<. NS a.><. NS b.><a. A 192.0.2.1>");
}

TEST(parentheses_join_lines_unless_quoted_escaped_or_in_a_comment)
{
    assert_records(". ( 60 ; )\n DS 1\n2)\n TXT \"(\" \\( ; (\n", "<. DS 1 2><. TXT \"(\" \\(>");
}

TEST(a_stray_parenthesis_is_told_with_its_line)
{
    assert_records("a. A 1\nb. A ( 1\n", "<a. A 1>broken on line 2");
    assert_records("a. A ( 1\nb. A ( 1 )\n", "broken on line 1");
    assert_records("a. A ( 1\n) )\n", "broken on line 2");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_record_may_leave_out_its_owner_ttl_and_class),
        cmocka_unit_test(parentheses_join_lines_unless_quoted_escaped_or_in_a_comment),
        cmocka_unit_test(a_stray_parenthesis_is_told_with_its_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
