/* Parses results in CSV, as caascan writes them or as a spreadsheet, R or pandas saves them. */
#include "output/results/row_parser.h"
#include "parsers/caa/text_parse.h"
#include "parsers/format/csv.h"
#include "parsers/stream/sheet.h"

enum { TITLE_SIZE_MAX = 4096, TITLE_CELLS_MAX = 4 };

struct csv_heading {
    uint64_t rows;
    bool has_row_names;
    size_t count; /* 0 until it is read. */
    size_t column[STORED_COUNT];
    size_t asked[ASKED_MAX]; /* The column of each field that the caller asked for. */
    struct buffer names;     /* Under `with_columns`: every heading, each followed by a NUL. */
};

/* Whether `cell` is `name`, in any case and with spaces for underscores. */
static bool heading_is(struct span cell, struct span name)
{
    size_t i = 0;
    cell = text_trim(cell);
    while (cell.size == name.size && i < name.size &&
           (ascii_lower(cell.data[i]) == ascii_lower(name.data[i]) ||
            (cell.data[i] == ' ' && name.data[i] == '_')))
        i++;
    return i == name.size && i == cell.size;
}

/* The heading's place in `row`, or the count of its cells. An exact match goes first. */
static size_t find_heading(const struct cell_row *row, const char *name)
{
    size_t place = vocabulary_find(&(struct vocabulary){.names = row->cells, .count = row->count},
                                   span_of(name));
    for (size_t i = 0; place == row->count && i < row->count; i++)
        place = heading_is(row->cells[i], span_of(name)) ? i : place;
    return place;
}

static bool take_header(struct row_parser *parser, struct csv_heading *header,
                        const struct cell_row *row)
{
    unsigned present = 0;
    *header = (struct csv_heading){.count = row->count, .names = header->names};
    for (enum stored_field field = 0; field < parser->fields.count; field++) {
        header->column[field] = find_heading(row, parser->fields.names[field].data);
        present |= (unsigned)(header->column[field] < row->count) << field;
    }
    return row_parser_require(parser, present);
}

static bool find_asked(struct row_parser *parser, struct csv_heading *header,
                       const struct cell_row *row)
{
    for (size_t i = 0; i < parser->options->field_count; i++) {
        header->asked[i] = find_heading(row, parser->options->fields[i]);
        if (header->asked[i] == row->count)
            return row_parser_lack_field(parser, i);
    }
    return true;
}

/* Shards that were joined with cat bring a header each. */
static bool is_header(const struct row_parser *parser, const struct csv_heading *header,
                      const struct cell_row *row)
{
    enum stored_field field = parser->command == RESULT_OF_SCAN ? STORED_POLICY : STORED_ROW;
    size_t column = header->column[field];
    return header->count == 0 ||
           (column < row->count && heading_is(row->cells[column], parser->fields.names[field]));
}

static struct span without_guard(struct span cell)
{
    return span_skip(cell, span_starts_with(cell, SPAN("'")));
}

/* R writes NA for an empty cell. scan writes no name or word in capitals like that. */
static struct span field_in(struct span cell)
{
    return cell.size == 0 || span_equal(cell, SPAN("NA")) ? SPAN("") : without_guard(cell);
}

static bool is_blank(const struct cell_row *row)
{
    for (size_t i = 0; i < row->count; i++)
        if (text_trim(row->cells[i]).size > 0)
            return false;
    return !row->record.too_long;
}

/* Keeps the headings, in caascan's own spelling. */
static void name_columns(struct row_parser *parser, struct csv_heading *header,
                         const struct cell_row *row)
{
    header->names.size = 0;
    for (size_t i = 0; i < row->count; i++) {
        struct span name = row->cells[i];
        for (enum stored_field field = 0; field < parser->fields.count; field++)
            name = header->column[field] == i ? parser->fields.names[field] : name;
        buffer_printf(&header->names, "%.*s%c", SPAN_ARG(name), '\0');
    }
}

/* Without `cells`, the columns get only their names. */
static void take_columns(struct row_parser *parser, const struct csv_heading *header,
                         const struct span *cells)
{
    struct span names = buffer_span(&header->names);
    parser->columns.size = 0;
    for (size_t i = 0; i < header->count; i++) {
        struct stored_column column = {0};
        span_split(&names, '\0', &column.name);
        column.is_kept = text_take_prefix(&column.name, SPAN("keep."));
        if (cells)
            column.text = column.is_kept || i == header->column[STORED_INPUT]
                              ? without_guard(cells[i])
                              : field_in(cells[i]);
        row_parser_add_column(parser, column);
    }
}

static bool announce_columns(struct row_parser *parser, struct csv_heading *header,
                             const struct cell_row *row)
{
    if (parser->options->with_columns) {
        name_columns(parser, header, row);
        take_columns(parser, header, NULL);
        if (parser->options->on_header)
            parser->options->on_header(parser->context,
                                       (struct stored_column *)parser->columns.data,
                                       parser->columns.size / sizeof(struct stored_column));
    }
    return !parser->fault->kind;
}

static void take_cells(struct row_parser *parser, const struct csv_heading *header,
                       const struct span *cells)
{
    for (enum stored_field field = 0; field < parser->fields.count; field++) {
        size_t column = header->column[field];
        parser->cells[field] =
            column < header->count ? field_in(text_trim(cells[column])) : SPAN_NONE;
    }
    for (size_t i = 0; i < parser->options->field_count; i++) {
        bool is_kept = span_starts_with(span_of(parser->options->fields[i]), SPAN("keep."));
        parser->options->texts[i] = is_kept ? without_guard(cells[header->asked[i]])
                                            : field_in(text_trim(cells[header->asked[i]]));
    }
    if (parser->options->with_columns)
        take_columns(parser, header, cells);
}

static bool take_row(struct row_parser *parser, struct csv_heading *header,
                     const struct cell_row *row)
{
    if (is_blank(row))
        return true;
    if (is_header(parser, header, row))
        return take_header(parser, header, row) && find_asked(parser, header, row) &&
               announce_columns(parser, header, row);
    if (row->record.too_long)
        return row_parser_refuse(parser, "the row is longer than any that scan writes");
    if (header->rows++ == 0) /* R writes row names without a heading. */
        header->has_row_names = row->count == header->count + 1 && span_is(row->cells[0], "1") &&
                                span_equal(row->cells[0], row->cells[1]);
    if (row->count != header->count + header->has_row_names)
        return row_parser_refuse(parser, "the row does not have as many cells as the header");

    take_cells(parser, header, row->cells + header->has_row_names);
    parser->rrset.size = 0;
    if (parser->command == RESULT_OF_SCAN &&
        !caa_parse_rrset(&parser->rrset, parser->cells[STORED_RECORDS]))
        return row_parser_refuse(parser, "the records cannot be read");
    return row_parser_end_row(parser);
}

/* Counts the cells that are not empty, whatever the separator. */
static size_t count_cells(struct span line)
{
    size_t count = 0;
    for (size_t size; line.size > 0; line = span_skip(line, size + (size < line.size))) {
        size = text_until(line, ",;|\t");
        count += size > 0;
    }
    return count;
}

static bool mentions(struct span line, struct span name)
{
    while (line.size > 0 && !span_starts_with_nocase(line, name))
        line = span_skip(line, 1);
    return line.size > 0;
}

/* Skips any title lines above the header, and takes the separator from the header. A line with more
 * than a few cells is not a title. */
static void find_header(struct row_parser *parser, struct csv_splitter *csv, struct buffer *start)
{
    while (start->size < TITLE_SIZE_MAX && row_parser_fill(parser)) {
        buffer_put(start, parser->bytes);
        parser->bytes = SPAN_NONE;
    }
    struct span rest = parser->bytes = buffer_span(start), line;
    for (uint64_t lines = 0;
         span_split(&rest, '\n', &line) && line.data < start->data + TITLE_SIZE_MAX; lines++) {
        struct span head = span_head(line, line.size < TITLE_SIZE_MAX ? line.size : TITLE_SIZE_MAX);
        if (mentions(head, SPAN("policy")) && mentions(head, SPAN("rcode"))) {
            size_t offset = text_until(head, ",;|\t");
            csv->separator = (char)(offset < head.size ? head.data[offset] : ' ');
            csv->lines = lines;
            parser->bytes = span_skip(parser->bytes, (size_t)(line.data - start->data));
            return;
        }
        if (count_cells(head) > TITLE_CELLS_MAX)
            return;
    }
}

void row_parse_csv(struct row_parser *parser)
{
    struct csv_splitter csv = {.separator = ',', .limit = parser->row_limit};
    struct csv_heading header = {0};
    struct cell_row row;
    struct buffer start = {0};
    find_header(parser, &csv, &start);
    for (bool more = true; more && !parser->fault->kind;) {
        more = row_parser_fill(parser);
        parser->line = csv.lines + 1;
        enum split split = more ? csv_next(&csv, &parser->bytes, &row) : csv_finish(&csv, &row);
        if (split == SPLIT_BROKEN)
            row_parser_refuse(parser, csv.problem);
        else if (split == SPLIT_RECORD &&
                 (more || csv.separator != ',' || decoder_was_resaved(parser->decoder)))
            take_row(parser, &header, &row);
        else if (split == SPLIT_RECORD && (header.count > 0 || take_header(parser, &header, &row)))
            row_parser_refuse(parser, "the last line has no end"); /* The only sign of a cut. */
    }
    csv_free(&csv);
    buffer_free(&header.names);
    buffer_free(&start);
}

void row_parse_sheet(struct row_parser *parser)
{
    struct csv_heading header = {0};
    struct sheet *sheet = source_sheet(parser->source);
    for (struct cell_row row; !parser->fault->kind && sheet_next(sheet, RESULT_ROW_MAX, &row);) {
        parser->line = row.record.line;
        if (header.count > 0 || count_cells(row.record.text) > TITLE_CELLS_MAX)
            take_row(parser, &header, &row);
    }
    if (header.count == 0 && sheet->held_count > 0) /* It has nothing but a title. */
        row_parser_require(parser, 0);
    buffer_free(&header.names);
}
