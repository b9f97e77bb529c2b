/* The rule that keeps rows from being lost: the title and the header lie above the first row that
 * has an unmistakable identifier in it. Whatever is in doubt is a row, since a row is seen. */
#include "parsers/list/table_shape.h"

#include "parsers/list/cell.h"
#include "parsers/list/layouts.h"

/* A pass over the rows of the sample. A broken quote ends it early. */
struct pass {
    struct csv_splitter csv;
    const struct cell_type *type;
    struct span rest;
    bool sample_is_all;
    size_t rows;
    struct csv_row row;
};

static struct pass pass_start(const struct list_reader *reader, char separator)
{
    return (struct pass){.csv = {.separator = separator,
                                 .limit = reader_record_max(reader),
                                 .comments = true,
                                 .lines = reader->lines_skipped},
                         .type = reader->settings->type,
                         .rest = reader->sample,
                         .sample_is_all = reader->sample_is_all};
}

static bool pass_next(struct pass *pass)
{
    if (pass->rows == SAMPLE_RECORDS)
        return false;
    enum split split = csv_next(&pass->csv, &pass->rest, &pass->row);
    if (split == SPLIT_NONE && pass->sample_is_all)
        split = csv_finish(&pass->csv, &pass->row);
    pass->rows += split == SPLIT_RECORD && !table_row_is_skipped(&pass->row);
    return split == SPLIT_RECORD;
}

static bool is_comment(const struct csv_row *row)
{
    struct span line = text_trim(row->record.text);
    return line.size > 0 && line_is_skipped(line);
}

bool table_row_is_skipped(const struct csv_row *row)
{
    for (size_t i = 0; i < row->count; i++)
        if (text_trim(row->cells[i]).size > 0)
            return is_comment(row);
    return !row->record.too_long || is_comment(row);
}

/* How many cells of a row are of each sort. */
struct cell_counts {
    size_t filled;
    size_t numbers;
    size_t identifiers;
    size_t attempts; /* Not identifiers, but shaped like one. */
    size_t headings; /* Of a column of identifiers. */
    bool is_numbered;
};

static struct cell_counts count_cells(const struct pass *pass)
{
    const struct csv_row *row = &pass->row;
    struct cell_counts counts = {.is_numbered = row->count > 0 && cell_is_numeric(row->cells[0])};
    for (size_t i = 0; i < row->count; i++) {
        struct span cell = text_trim(row->cells[i]);
        if (cell.size == 0)
            continue;
        counts.filled++;
        if (cell_is_wanted(pass->type, cell))
            counts.identifiers++;
        else if (!span_has(cell, ' ') && (span_has(cell, '@') || text_has_dotted_name(cell)))
            counts.attempts++;
        else if (cell_is_numeric(cell))
            counts.numbers++;
        else
            counts.headings += cell_heading(pass->type, cell) == HEADING_NAMES;
    }
    return counts;
}

enum header_rank { NOT_HEADER, LONE_HEADING, ONLY_WORDS, WITH_HEADING };

static enum header_rank rank_as_header(const struct cell_counts *counts)
{
    if (counts->is_numbered || counts->identifiers > 0)
        return NOT_HEADER;
    if (counts->headings > 0)
        return counts->filled > 1 ? WITH_HEADING : LONE_HEADING;
    return counts->filled > 1 && counts->numbers + counts->attempts == 0 ? ONLY_WORDS : NOT_HEADER;
}

/* How well one separator explains the sample. */
struct fit {
    size_t split;    /* Rows of several cells, */
    size_t found;    /* those of them with an identifier, */
    size_t decisive; /* and those of these that make no sense as a line of a list. */
    size_t whole;    /* Rows that are one identifier. */
    enum header_rank header;
};

static struct fit try_separator(const struct list_reader *reader, char separator)
{
    struct fit fit = {0};
    struct pass pass = pass_start(reader, separator);
    while (pass_next(&pass)) {
        if (table_row_is_skipped(&pass.row) || pass.row.record.too_long)
            continue;
        struct cell_counts counts = count_cells(&pass);
        struct span line = list_strip_comment(text_trim(pass.row.record.text));
        if (pass.row.count == 1) {
            fit.whole += counts.identifiers > 0 || cell_is_wanted(pass.type, line);
            continue;
        }
        fit.split++;
        if (counts.identifiers > 0) {
            fit.found++;
            fit.decisive += counts.is_numbered || !cell_is_wanted(pass.type, line) ||
                            (text_is_one_of(separator, "\t;") && span_has(line, separator));
        } else if (fit.found + fit.whole == 0 && rank_as_header(&counts) > fit.header) {
            fit.header = rank_as_header(&counts);
        }
    }
    csv_free(&pass.csv);
    return fit;
}

/* `Doe, Jo <jo@a.example>` and `a|b@a.example` split into cells too, but are better left whole. */
static bool is_convincing(const struct fit *fit, char separator)
{
    if (fit->header == WITH_HEADING || (fit->header != NOT_HEADER && fit->found > fit->whole))
        return true;
    return fit->found > fit->whole && (2 * fit->decisive > fit->found ||
                                       (separator == '|' && fit->whole == 0 && fit->found > 1));
}

static bool is_better(const struct fit *a, const struct fit *b)
{
    if (a->found != b->found)
        return a->found > b->found;
    return a->header != b->header ? a->header > b->header : a->split > b->split;
}

/* Whether the options speak of a column that a list of identifiers would not have. */
static bool wants_columns(const struct input_settings *settings)
{
    return settings->extra_count > 0 || (settings->column && column_number(settings->column) != 0);
}

char table_guess_separator(const struct list_reader *reader, bool *convincing)
{
    struct fit best = {0};
    char separator = ',';
    for (const char *c = "\t;,|"; *c; c++) {
        struct fit fit = try_separator(reader, *c);
        if (is_better(&fit, &best)) {
            best = fit;
            separator = *c;
        }
    }
    const struct input_settings *settings = reader->settings;
    bool asked = wants_columns(settings) || (settings->column && best.found == 0);
    *convincing = is_convincing(&best, separator) || (asked && best.split > best.whole);
    return separator;
}

static struct span heading_in(const struct csv_row *row, size_t index)
{
    struct span cell = text_trim(row->cells[index]);
    if (index == 0 && cell.size > 1 && is_comment(row))
        text_take_prefix(&cell, SPAN("#"));
    return text_trim(cell);
}

static void adopt_header(struct table_shape *shape, const struct csv_row *row)
{
    columns_free(&shape->columns);
    for (size_t i = 0; i < row->count; i++)
        columns_add(&shape->columns, heading_in(row, i));
    shape->header_line = row->record.line;
    shape->first_line = row->record.line + 1;
}

static void drop_header(struct table_shape *shape)
{
    columns_free(&shape->columns);
    shape->header_line = shape->first_line = 0;
}

static bool has_cell(const struct csv_row *row, const char *name)
{
    for (size_t i = 0; name && column_number(name) == NO_COLUMN && i < row->count; i++)
        if (span_equal_nocase(heading_in(row, i), span_of(name)))
            return true;
    return false;
}

/* The row that holds the heading which the user gave is the header, whatever it looks like. */
static bool find_named_header(struct table_shape *shape, const struct list_reader *reader)
{
    struct pass pass = pass_start(reader, shape->separator);
    bool found = false;
    while (!found && pass_next(&pass)) {
        if (has_cell(&pass.row, reader->settings->column)) {
            adopt_header(shape, &pass.row);
            found = pass.row.count > 1 && !is_comment(&pass.row);
        }
    }
    csv_free(&pass.csv);
    return shape->header_line > 0;
}

/* `id,user.email` is a header, though it holds a valid domain, if the next row is unlike it. */
static void find_dotted_header(struct table_shape *shape, struct pass *pass)
{
    const struct csv_row *row = &pass->row;
    size_t column = NO_COLUMN;
    for (size_t i = 0; i < row->count; i++) {
        if (!cell_is_identifier(row->cells[i]))
            continue;
        if (cell_kind(row->cells[i]) != KIND_DOMAIN ||
            cell_heading(NULL, row->cells[i]) != HEADING_NAMES)
            return;
        column = i;
    }
    adopt_header(shape, row);
    bool unlike = false;
    if (pass_next(pass) && column < row->count) {
        enum identifier_kind kind = cell_kind(row->cells[column]);
        unlike = kind == KIND_EMAIL || kind == KIND_IP || count_cells(pass).numbers > 0;
    }
    if (!unlike)
        drop_header(shape);
}

/* A header of unknown words must have one above each identifier: `Jo,Doe,` is a row. */
static bool covers(const struct columns *columns, const struct pass *pass)
{
    const struct csv_row *row = &pass->row;
    for (size_t i = 0; i < row->count; i++)
        if (cell_is_wanted(pass->type, row->cells[i]) &&
            (i >= columns->count || columns->items[i].heading.size == 0))
            return false;
    return true;
}

static void find_header(struct table_shape *shape, const struct list_reader *reader)
{
    struct pass pass = pass_start(reader, shape->separator);
    enum header_rank best = NOT_HEADER;
    bool after_gap = false;
    while (pass_next(&pass)) {
        struct cell_counts counts = count_cells(&pass);
        enum header_rank rank = rank_as_header(&counts);
        if (table_row_is_skipped(&pass.row)) {
            after_gap = true;
            if (best == NOT_HEADER && rank >= ONLY_WORDS) /* `#,Domain` and `# rank,domain` */
                adopt_header(shape, &pass.row);
        } else if (counts.identifiers > 0) {
            bool is_stray_comment = best == NOT_HEADER && shape->columns.count != pass.row.count;
            if (is_stray_comment || (best < WITH_HEADING && !covers(&shape->columns, &pass)))
                drop_header(shape);
            else
                shape->header_is_guess = best == ONLY_WORDS && counts.numbers == 0;
            if (shape->header_line == 0 && counts.numbers == 0 && !pass.type)
                find_dotted_header(shape, &pass);
            break;
        } else if (counts.filled > 1 && (counts.is_numbered || counts.attempts > 0) &&
                   rank == NOT_HEADER) {
            break; /* A row, though a faulty one. */
        } else if (rank > best || (rank == best && rank != NOT_HEADER && after_gap)) {
            adopt_header(shape, &pass.row);
            best = rank;
            after_gap = false;
        }
    }
    csv_free(&pass.csv);
}

/* With no header to mark its end, a title is a phrase that stands alone in its row. */
static bool is_title(const struct pass *pass)
{
    const struct csv_row *row = &pass->row;
    struct cell_counts counts = count_cells(pass);
    return counts.filled == 1 && counts.identifiers + counts.attempts + counts.numbers == 0 &&
           text_trim(row->cells[0]).size > 0 && !cell_is_single_label(row->cells[0]);
}

static void count_row(struct table_shape *shape, const struct pass *pass)
{
    const struct csv_row *row = &pass->row;
    struct columns *columns = &shape->columns;
    shape->has_rows = true;
    while (shape->header_line == 0 && columns->count < row->count)
        columns_add(columns, SPAN_NONE);
    for (size_t i = 0; i < row->count && i < columns->count; i++)
        column_count_cell(&columns->items[i], pass->type, row->cells[i]);
}

bool table_measure(struct table_shape *shape, struct list_reader *reader)
{
    if (!find_named_header(shape, reader))
        find_header(shape, reader);

    struct pass pass = pass_start(reader, shape->separator);
    while (pass_next(&pass)) {
        uint64_t line = pass.row.record.line;
        if (table_row_is_skipped(&pass.row) || line == shape->header_line)
            continue;
        if (shape->header_line == 0 && !shape->has_rows && is_title(&pass))
            shape->first_line = line + 1;
        if (line < shape->first_line)
            shape->has_title = true;
        else
            count_row(shape, &pass);
    }
    shape->saw_all = reader->sample_is_all && pass.rows < SAMPLE_RECORDS;
    csv_free(&pass.csv);
    return !pass.csv.problem || reader_fail(reader, pass.csv.lines + 1, pass.csv.problem);
}
