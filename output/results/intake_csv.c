/* Results in CSV: the reverse of output/csv.c. */
#include "output/results/intake.h"
#include "parsers/caa/text_parse.h"
#include "parsers/input/csv.h"

struct header {
    size_t count;                   /* 0 until it is read. */
    size_t column[ROW_FIELD_COUNT]; /* 0 for a field that is missing, and then not needed. */
};

static bool take_header(struct intake *intake, struct header *header, const struct csv_row *row)
{
    unsigned present = 0;
    *header = (struct header){.count = row->count};
    for (size_t i = 0; i < row->count; i++) {
        enum row_field field = intake_field_named(row->cells[i], FIELD_ROW);
        if (field < ROW_FIELD_COUNT) {
            header->column[field] = i;
            present |= 1U << field;
        }
    }
    return intake_require(intake, present);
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

static bool take_row(struct intake *intake, struct header *header, const struct csv_row *row)
{
    if (row->record.text.size == 0)
        return true;
    if (is_header(header, row))
        return take_header(intake, header, row);
    if (row->record.too_long)
        return intake_refuse(intake, "the row is longer than any that scan writes");
    if (row->count != header->count)
        return intake_refuse(intake, "the row does not have as many cells as the header");

    for (enum row_field field = 0; field < ROW_FIELD_COUNT; field++)
        intake->cells[field] = without_guard(row->cells[header->column[field]]);
    intake->rrset.size = 0;
    if (!caa_parse_rrset(&intake->rrset, intake->cells[FIELD_RECORDS]))
        return intake_refuse(intake, "the records cannot be read");
    return intake_end_row(intake);
}

void intake_csv(struct intake *intake)
{
    struct csv_splitter csv = {.separator = ',', .limit = RESULT_ROW_MAX};
    struct header header = {0};
    struct csv_row row;
    enum split split = SPLIT_NONE;
    while (split != SPLIT_BROKEN && intake_fill(intake)) {
        intake->line = csv.lines + 1;
        split = csv_next(&csv, &intake->bytes, &row);
        if (split == SPLIT_RECORD)
            take_row(intake, &header, &row);
    }
    if (split != SPLIT_BROKEN && !intake->fault->kind)
        split = csv_finish(&csv, &row);

    /* scan ends every line, and nothing else shows a cut within the last cell. */
    if (split == SPLIT_BROKEN)
        intake_refuse(intake, csv.problem);
    else if (split == SPLIT_RECORD && !intake->fault->kind &&
             (header.count > 0 || take_header(intake, &header, &row)))
        intake_refuse(intake, "the last line has no end");
    csv_free(&csv);
}
