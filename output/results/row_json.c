/* Results in JSON Lines or in one JSON array: the reverse of output/json.c. */
#include "output/results/row_parser.h"
#include "parsers/caa/text_parse.h"
#include "parsers/format/json_cursor.h"
#include "parsers/format/json_split.h"

struct json_parser {
    struct row_parser *parser;
    struct json_cursor json;
    struct buffer findings;
};

/* False if it is sound JSON but no CAA record. */
static bool take_record(struct json_cursor *json, struct buffer *rrset)
{
    struct span key, flags = SPAN_NONE, tag = SPAN_NONE, value = SPAN_NONE;
    for (json_cursor_enter(json, '{'); json_cursor_member(json, &key);) {
        if (span_is(key, "flags"))
            flags = json_cursor_literal(json);
        else if (span_is(key, "tag"))
            tag = json_cursor_string(json);
        else if (span_is(key, "value"))
            value = json_cursor_string(json);
        else
            json_cursor_skip(json);
    }
    return value.data && caa_parse_record(rrset, flags, tag, value);
}

static bool take_records(struct json_cursor *json, struct buffer *rrset)
{
    bool valid = true;
    if (!json_cursor_null(json))
        for (json_cursor_enter(json, '['); json_cursor_element(json);)
            valid &= take_record(json, rrset);
    return valid;
}

/* As CSV has it: split by spaces. */
static struct span take_list(struct json_cursor *json, struct buffer *words)
{
    words->size = 0;
    if (!json_cursor_null(json)) {
        for (json_cursor_enter(json, '['); json_cursor_element(json);) {
            buffer_put_string(words, words->size > 0 ? " " : "");
            buffer_put(words, json_cursor_string(json));
        }
    }
    return buffer_span(words);
}

static bool take_row(struct json_parser *state, const struct record *record)
{
    struct row_parser *parser = state->parser;
    struct json_cursor *json = &state->json;
    parser->line = record->line;
    if (record->too_long)
        return row_parser_refuse(parser, "the row is longer than any that scan writes");
    if (!span_starts_with(record->text, SPAN("{")))
        return row_parser_require(parser, 0);

    struct span key;
    unsigned present = 0;
    bool records_valid = true;
    parser->rrset.size = 0;
    json_cursor_start(json, record->text);
    json_cursor_enter(json, '{');
    for (enum row_field field = 0; json_cursor_member(json, &key); field++) {
        field = row_parser_field_named(key, field);
        present |= 1U << field;
        if (field == FIELD_RECORDS)
            records_valid &= take_records(json, &parser->rrset);
        else if (field == FIELD_FINDINGS)
            parser->cells[field] = take_list(json, &state->findings);
        else if (row_parser_needs(field))
            parser->cells[field] = json_cursor_string(json);
        else
            json_cursor_skip(json);
    }
    if (!cursor_ok(&json->in) || json->in.rest.size > 0)
        return row_parser_refuse(parser, "the row is not JSON as scan writes it");
    if (!row_parser_require(parser, present))
        return false;
    return records_valid ? row_parser_end_row(parser)
                         : row_parser_refuse(parser, "the records cannot be read");
}

void row_parse_json(struct row_parser *parser)
{
    struct json_parser state = {.parser = parser};
    struct json_splitter splitter = {.limit = RESULT_ROW_MAX};
    struct record record;
    parser->cells[FIELD_RECORDS] = SPAN_NONE; /* An earlier member may have been CSV. */
    for (bool more = true; more && !parser->fault->kind;) {
        more = row_parser_fill(parser);
        enum split split = more ? json_split_next(&splitter, &parser->bytes, &record)
                                : json_split_finish(&splitter, &record);
        parser->line = splitter.lines + 1;
        if (split == SPLIT_RECORD)
            take_row(&state, &record);
        else if (split == SPLIT_BROKEN)
            row_parser_refuse(parser, splitter.problem);
    }
    json_split_free(&splitter);
    buffer_free(&state.json.unescaped);
    buffer_free(&state.findings);
}
