/* Results in CSV: the reverse of output/format/csv.c. */
#include <stdlib.h>

#include "output/results/row_parser.h"
#include "parsers/base/memory.h"
#include "parsers/caa/text_parse.h"
#include "parsers/format/csv.h"

struct header {
    size_t count;                   /* 0 until it is read. */
    size_t column[ROW_FIELD_COUNT]; /* 0 for a field that is missing, and then not needed. */
    size_t *asked;                  /* The column of each field that the caller asked for. */
};

static bool take_header(struct row_parser *parser, struct header *header, const struct csv_row *row)
{
    unsigned present = 0;
    *header = (struct header){.count = row->count, .asked = header->asked};
    for (size_t i = 0; i < row->count; i++) {
        enum row_field field = row_parser_field_named(row->cells[i], FIELD_ROW);
        if (field < ROW_FIELD_COUNT) {
            header->column[field] = i;
            present |= 1U << field;
        }
    }
    return row_parser_require(parser, present);
}

static bool find_asked(struct row_parser *parser, struct header *header, const struct csv_row *row)
{
    const struct vocabulary headings = {row->cells, row->count};
    for (size_t i = 0; i < parser->options->field_count; i++) {
        header->asked[i] = vocabulary_find(&headings, span_of(parser->options->fields[i]));
        if (header->asked[i] == row->count && !row_parser_miss(parser, i))
            return false;
    }
    return true;
}

/* Shards that were joined with cat bring a header each. */
static bool is_header(const struct header *header, const struct csv_row *row)
{
    size_t policy = header->column[FIELD_POLICY];
    return header->count == 0 ||
           (policy < row->count && span_is(row->cells[policy], row_fields.names[FIELD_POLICY]));
}

static struct span without_guard(struct span cell)
{
    return span_skip(cell, span_starts_with(cell, SPAN("'")));
}

static bool take_row(struct row_parser *parser, struct header *header, const struct csv_row *row)
{
    if (row->record.text.size == 0)
        return true;
    if (is_header(header, row))
        return take_header(parser, header, row) && find_asked(parser, header, row);
    if (row->record.too_long)
        return row_parser_refuse(parser, "the row is longer than any that scan writes");
    if (row->count != header->count)
        return row_parser_refuse(parser, "the row does not have as many cells as the header");

    for (enum row_field field = 0; field < ROW_FIELD_COUNT; field++)
        parser->cells[field] = without_guard(row->cells[header->column[field]]);
    for (size_t i = 0; i < parser->options->field_count; i++)
        if (header->asked[i] < row->count)
            parser->options->texts[i] = without_guard(row->cells[header->asked[i]]);
    parser->rrset.size = 0;
    if (!caa_parse_rrset(&parser->rrset, parser->cells[FIELD_RECORDS]))
        return row_parser_refuse(parser, "the records cannot be read");
    return row_parser_end_row(parser);
}

void row_parse_csv(struct row_parser *parser)
{
    struct csv_splitter csv = {.separator = ',', .limit = RESULT_ROW_MAX};
    struct header header = {.asked = memory_new(parser->options->field_count, sizeof(size_t))};
    struct csv_row row;
    for (bool more = true; more && !parser->fault->kind;) {
        more = row_parser_fill(parser);
        parser->line = csv.lines + 1;
        enum split split = more ? csv_next(&csv, &parser->bytes, &row) : csv_finish(&csv, &row);
        if (split == SPLIT_BROKEN)
            row_parser_refuse(parser, csv.problem);
        else if (split == SPLIT_RECORD && more)
            take_row(parser, &header, &row);
        else if (split == SPLIT_RECORD && (header.count > 0 || take_header(parser, &header, &row)))
            row_parser_refuse(parser, "the last line has no end"); /* The only sign of a cut. */
    }
    csv_free(&csv);
    free(header.asked);
}
