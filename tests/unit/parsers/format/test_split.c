#include "parsers/format/csv.h"
#include "parsers/format/json.h"
#include "parsers/format/json_tree.h"
#include "unit.h"

enum { LIMIT = 40 };

static struct span take(struct span *rest, size_t size)
{
    struct span piece = span_head(*rest, size < rest->size ? size : rest->size);
    *rest = span_skip(*rest, piece.size);
    return piece;
}

static void put_row(struct buffer *out, const struct cell_row *row)
{
    buffer_printf(out, "%d%s", (int)row->record.line, row->record.too_long ? " long" : "");
    for (size_t i = 0; i < row->count; i++)
        buffer_printf(out, "<%.*s>", SPAN_ARG(row->cells[i]));
}

/* The outcome must not depend on where the stream is cut into pieces. */
static void assert_csv(const char *text, const char *expected)
{
    for (size_t step = 1; step <= strlen(text); step++) {
        struct csv_splitter csv = {.separator = ',', .limit = LIMIT, .comments = true};
        struct buffer out = {0};
        struct cell_row row;
        for (struct span rest = span_of(text); rest.size > 0 && !csv.problem;)
            for (struct span piece = take(&rest, step);
                 csv_next(&csv, &piece, &row) == SPLIT_RECORD;)
                put_row(&out, &row);
        if (!csv.problem && csv_finish(&csv, &row) == SPLIT_RECORD)
            put_row(&out, &row);
        if (csv.problem)
            buffer_printf(&out, "%d broken", (int)csv.lines + 1);
        assert_span(buffer_span(&out), expected);
        buffer_free(&out);
        csv_free(&csv);
    }
}

static void put_record(struct buffer *out, const struct record *record)
{
    struct span text = record->too_long ? SPAN("long") : record->text;
    buffer_printf(out, "%d<%.*s>", (int)record->line, SPAN_ARG(text));
}

static void assert_records(bool opens, const char *text, const char *expected)
{
    for (size_t step = 1; step <= strlen(text); step++) {
        struct json_reader json = {.limit = LIMIT, .opens = opens};
        struct buffer out = {0};
        struct record record;
        for (struct span rest = span_of(text); rest.size > 0 && !json.problem;)
            for (struct span piece = take(&rest, step);
                 json_next(&json, &piece, &record) == SPLIT_RECORD;)
                put_record(&out, &record);
        if (!json.problem && json_finish(&json, &record) == SPLIT_RECORD)
            put_record(&out, &record);
        if (json.problem)
            buffer_put_string(&out, "broken");
        assert_span(buffer_span(&out), expected);
        buffer_free(&out);
        json_free(&json);
    }
}

static void assert_json(const char *text, const char *expected)
{
    assert_records(false, text, expected);
}

TEST(csv_follows_rfc_4180)
{
    assert_csv("aaa,bbb\r\nzzz,", "1<aaa><bbb>2<zzz><>");
    assert_csv("\"aaa\",\"b\r\nbb\"\r\n\"b\"\"bb\",\"\"\n\n", "1<aaa><b\r\nbb>3<b\"bb><>4<>");
}

TEST(csv_keeps_quotes_that_do_not_enclose_a_cell)
{
    assert_csv("5\" disk, \"a,b\" ,\"c,d\"@e\n", "1<5\" disk><a,b><\"c,d\"@e>");
    assert_csv("#,\"a\nb\n", "1<#><\"a>2<b>");
}

TEST(csv_lets_no_stray_quote_swallow_rows)
{
    assert_csv("a\n\"b\nc\n", "1<a>2 broken");
    assert_csv("\"a\nb,\"c\"\n", "1 broken");
}

TEST(csv_goes_on_after_a_long_record)
{
    assert_csv("\"345678901234567890\n234567890123456789012\"\na\n", "1 long3<a>");
}

TEST(json_records_are_elements_or_top_level_values)
{
    assert_json("[\"a\\\"]\", 1,\n{\"b\":[2]},[3]]", "1<\"a\\\"]\">1<1>2<{\"b\":[2]}>2<[3]>");
    assert_json("{\"a\":\"\\\\\"}\r\n{}[] [null]\n7", "1<{\"a\":\"\\\\\"}>2<{}>2<null>3<7>");
    assert_json("[\"234567890123456789012345678901234567890\",1]", "1<long>1<1>");
}

TEST(a_long_json_record_is_opened_and_each_value_keeps_its_keys)
{
    assert_records(
        true, "{\"n\":2,\"a\":[\"23456789012345678\",\n\"]3456789012345678\"],\"z\":[]}\n7",
        "1<{\"n\":2}>1<{\"a\":[\"23456789012345678\"]}>2<{\"a\":[\"]3456789012345678\"]}>2<{\"z\":[]}>2<{}>3<7>");
}

TEST(json_that_is_cut_or_too_deep_is_broken)
{
    assert_json("[\"a\",", "1<\"a\">broken");
    assert_json("[1 2]", "1<1>broken");
    assert_json("{\"a\":1", "broken");
    assert_json("\"a\n\"", "broken");

    char deep[2 * (JSON_DEPTH_MAX + 2) + 1] = {0};
    memset(deep, '[', JSON_DEPTH_MAX + 2);
    memset(deep + JSON_DEPTH_MAX + 2, ']', JSON_DEPTH_MAX + 2);
    assert_json(deep, "broken");
    deep[sizeof deep - 2] = '\0';
    assert_json(deep + 1, "1<long>");
}

static void assert_parsed(const char *text, const char *expected)
{
    struct json_tree tree = {0};
    struct buffer out = {0};
    const struct json_node *root = json_tree_parse(&tree, span_of(text));
    if (root)
        json_put_text(&out, root);
    assert_span(root ? buffer_span(&out) : SPAN("invalid"), expected);
    buffer_free(&out);
    json_tree_free(&tree);
}

TEST(json_values_follow_rfc_8259)
{
    assert_parsed("\"\\u00e9\\uD834\\uDD1E\\/\\n\"", "\u00e9\U0001D11E/\n");
    assert_parsed("{ \"a\\t\" : [ -0.5E+1, 10, true, null, {} ] }",
                  "{\"a\\t\":[-0.5E+1,10,true,null,{}]}");
    const char *const texts[] = {
        "01",      "1.",    "-",   "1e",      "tru",       "[1,]",        "[1}",
        "{\"a\"}", "{a:1}", "1 2", "\"\\x\"", "\"\\u12\"", "\"\\uD834\"", "\"\\uDD1E\\u0041\"",
        "\"\t\"",  "\"a",   ""};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_parsed(texts[i], "invalid");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(csv_follows_rfc_4180),
        cmocka_unit_test(csv_keeps_quotes_that_do_not_enclose_a_cell),
        cmocka_unit_test(csv_lets_no_stray_quote_swallow_rows),
        cmocka_unit_test(csv_goes_on_after_a_long_record),
        cmocka_unit_test(json_records_are_elements_or_top_level_values),
        cmocka_unit_test(json_values_follow_rfc_8259),
        cmocka_unit_test(a_long_json_record_is_opened_and_each_value_keeps_its_keys),
        cmocka_unit_test(json_that_is_cut_or_too_deep_is_broken),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
