/* Parses results in JSON Lines, or in one JSON array. */
#include "output/results/row_parser.h"
#include "parsers/caa/text.h"
#include "parsers/caa/text_parse.h"
#include "parsers/format/json.h"
#include "parsers/format/json_tree.h"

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

static struct stored_column column_of(const struct json_node *node)
{
    return (struct stored_column){.name = node->key, .text = node->text, .node = node};
}

/* The value as CSV has it. */
static struct span text_of(const struct json_node *node, struct buffer *storage)
{
    struct stored_column column = column_of(node);
    storage->size = 0;
    stored_column_put_text(&column, storage);
    return buffer_span(storage);
}

static void take_columns(struct row_parser *parser, const struct json_node *row)
{
    parser->columns.size = 0;
    for (JSON_CHILDREN(member, row)) {
        if (!span_is(member->key, "keep")) {
            row_parser_add_column(parser, column_of(member));
            continue;
        }
        for (JSON_CHILDREN(cell, member)) {
            struct stored_column column = column_of(cell);
            column.is_kept = true;
            row_parser_add_column(parser, column);
        }
    }
}

/* A certificate was checked when the first of its names was. Times in UTC sort as text. */
static struct span first_checked_at(const struct json_node *identifiers)
{
    struct span first = SPAN_NONE;
    for (JSON_CHILDREN(identifier, identifiers)) {
        const struct json_node *time = json_find(identifier, SPAN("checked_at"));
        if (time && time->text.size > 0 && (!first.data || span_compare(time->text, first) < 0))
            first = time->text;
    }
    return first;
}

/* False if the field is not of its type. */
static bool take_cell(struct row_parser *parser, enum stored_field field,
                      const struct json_node *node)
{
    parser->cells[field] = field == STORED_FINDINGS ? text_of(node, &parser->findings) : node->text;
    if (field == STORED_RECORDS || field == STORED_FINDINGS)
        return node->kind == NODE_ARRAY || node->kind == NODE_NULL;
    return field >= STORED_NEEDED || is_text(node);
}

static bool take_asked(struct row_parser *parser, const struct json_node *row)
{
    struct buffer *buffers = parser->asked_texts;
    const struct results_options *options = parser->options;
    for (size_t i = 0; i < options->field_count; i++) {
        const struct json_node *node = json_find(row, span_of(options->fields[i]));
        if (!node || node->kind == NODE_OBJECT)
            return row_parser_lack_field(parser, i);
        if (strcmp(options->fields[i], "records") == 0) {
            buffers[i].size = 0;
            caa_print_rrset(&buffers[i], buffer_span(&parser->rrset));
            options->texts[i] = buffer_span(&buffers[i]);
        } else {
            options->texts[i] = text_of(node, &buffers[i]);
        }
    }
    return true;
}

/* Rows have their members in the same order, so the last row is tried before a search. */
static enum stored_field field_of(struct row_parser *parser, size_t place, struct span key)
{
    uint8_t *field = &parser->last_fields[place % FIELDS_MAX];
    if (*field == parser->fields.count || !span_equal(parser->fields.names[*field], key))
        *field = (uint8_t)vocabulary_find(&parser->fields, key);
    return *field;
}

static bool take_row(struct row_parser *parser, struct json_tree *tree, const struct record *record)
{
    parser->line = record->line;
    if (record->too_long)
        return row_parser_refuse(parser, "the row is longer than any that scan writes");
    if (!span_starts_with(record->text, SPAN("{")))
        return row_parser_require(parser, 0);
    const struct json_node *row = json_tree_parse(tree, record->text);
    if (!row)
        return row_parser_refuse(parser, not_a_row);

    size_t place = 0;
    unsigned present = 0;
    const struct json_node *records = NULL;
    parser->rrset.size = 0;
    for (enum stored_field field = 0; field < STORED_COUNT; field++)
        parser->cells[field] = SPAN_NONE;
    for (JSON_CHILDREN(member, row)) {
        enum stored_field field = field_of(parser, place++, member->key);
        if (field == parser->fields.count)
            continue;
        if (!take_cell(parser, field, member))
            return row_parser_refuse(parser, not_a_row);
        records = field == STORED_RECORDS ? member : records;
        present |= 1U << field;
    }
    if (!row_parser_require(parser, present))
        return false;
    if (parser->command == RESULT_OF_SCAN && records && !take_records(records, &parser->rrset))
        return row_parser_refuse(parser, "the records cannot be read");
    const struct json_node *identifiers =
        parser->command == RESULT_OF_CERTS ? json_find(row, SPAN("identifiers")) : NULL;
    if (identifiers)
        parser->cells[STORED_CHECKED_AT] = first_checked_at(identifiers);
    if (parser->options->with_columns)
        take_columns(parser, row);
    return take_asked(parser, row) && row_parser_end_row(parser);
}

void row_parse_json(struct row_parser *parser)
{
    struct json_reader json = {.limit = parser->row_limit};
    struct json_tree tree = {0};
    struct record record;
    for (bool more = true; more && !parser->fault->kind;) {
        more = row_parser_fill(parser);
        enum split split =
            more ? json_next(&json, &parser->bytes, &record) : json_finish(&json, &record);
        parser->line = json.lines + 1;
        if (split == SPLIT_RECORD)
            take_row(parser, &tree, &record);
        else if (split == SPLIT_BROKEN)
            row_parser_refuse(parser, json.problem);
    }
    json_free(&json);
    json_tree_free(&tree);
}
