/* Results in JSON Lines or in one JSON array: the reverse of output/format/json.c. */
#include "output/results/row_parser.h"
#include "parsers/caa/text_parse.h"
#include "parsers/format/json.h"

static const char not_a_row[] = "the row is not JSON as scan writes it";

static bool is_text(const struct json_node *node)
{
    return node && (node->kind == NODE_STRING || node->kind == NODE_NULL);
}

static bool take_records(const struct json_node *records, struct buffer *rrset)
{
    for (JSON_CHILDREN(record, records)) {
        const struct json_node *flags = json_find(record, SPAN("flags"));
        const struct json_node *tag = json_find(record, SPAN("tag"));
        const struct json_node *value = json_find(record, SPAN("value"));
        if (!flags || !is_text(tag) || !is_text(value) ||
            !caa_parse_record(rrset, flags->text, tag->text, value->text))
            return false;
    }
    return true;
}

/* As CSV has it: split by spaces. False if the field is not of its type. */
static bool take_cell(struct row_parser *parser, enum row_field field, const struct json_node *node)
{
    parser->cells[field] = node->text;
    if (field != FIELD_RECORDS && field != FIELD_FINDINGS)
        return is_text(node);
    if (field == FIELD_FINDINGS) {
        parser->findings.size = 0;
        for (JSON_CHILDREN(word, node)) {
            if (!is_text(word))
                return false;
            buffer_put_string(&parser->findings, parser->findings.size > 0 ? " " : "");
            buffer_put(&parser->findings, word->text);
        }
        parser->cells[field] = buffer_span(&parser->findings);
    }
    return node->kind == NODE_ARRAY || node->kind == NODE_NULL;
}

static bool take_row(struct row_parser *parser, struct json_reader *json,
                     const struct record *record)
{
    parser->line = record->line;
    if (record->too_long)
        return row_parser_refuse(parser, "the row is longer than any that scan writes");
    if (!span_starts_with(record->text, SPAN("{")))
        return row_parser_require(parser, 0);
    const struct json_node *row = json_parse(json, record->text);
    if (!row)
        return row_parser_refuse(parser, not_a_row);

    unsigned present = 0;
    enum row_field field = 0;
    bool records_valid = true;
    parser->rrset.size = 0;
    for (JSON_CHILDREN(member, row)) {
        field = row_parser_field_named(member->key, field);
        if (row_parser_needs(field) && !take_cell(parser, field, member))
            return row_parser_refuse(parser, not_a_row);
        records_valid &= field != FIELD_RECORDS || take_records(member, &parser->rrset);
        present |= 1U << field++;
    }
    return row_parser_require(parser, present) &&
           (records_valid ? row_parser_end_row(parser)
                          : row_parser_refuse(parser, "the records cannot be read"));
}

void row_parse_json(struct row_parser *parser)
{
    struct json_reader json = {.limit = RESULT_ROW_MAX};
    struct record record;
    for (bool more = true; more && !parser->fault->kind;) {
        more = row_parser_fill(parser);
        enum split split =
            more ? json_next(&json, &parser->bytes, &record) : json_finish(&json, &record);
        parser->line = json.lines + 1;
        if (split == SPLIT_RECORD)
            take_row(parser, &json, &record);
        else if (split == SPLIT_BROKEN)
            row_parser_refuse(parser, json.problem);
    }
    json_free(&json);
}
