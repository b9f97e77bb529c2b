/* A table: rows of cells, of which one holds the identifiers. */
#include <inttypes.h>
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/list/cell.h"
#include "parsers/list/layouts.h"
#include "parsers/list/table_shape.h"

enum { CELL_LINES_MAX = 20 }; /* A quote around more draws a warning. */

struct table_layout {
    struct list_reader *reader;
    const struct cell_type *type;
    struct table_shape shape;
    size_t column;
    size_t *extra_columns;
    bool has_unseen_column; /* One of which the sample does not show what it may hold. */
    bool warned_of_comment, warned_of_quote;
};

static struct span heading_of(const struct table_layout *table)
{
    return buffer_span(&table->shape.columns.items[table->column].heading);
}

static bool has_other_identifier(const struct table_layout *table, const struct cell_row *row,
                                 size_t from)
{
    const struct columns *columns = &table->shape.columns;
    for (size_t i = from; i < row->count; i++)
        if (i != table->column && !(i < columns->count && columns->items[i].is_extra) &&
            cell_is_wanted(table->type, row->cells[i]))
            return true;
    return false;
}

/* Why the chosen cell of `row` cannot be trusted to be its identifier, or NULL. */
static const char *doubt(const struct table_layout *table, const struct cell_row *row,
                         struct span cell)
{
    const struct input_settings *settings = table->reader->settings;
    const struct columns *columns = &table->shape.columns;
    const struct input_column *column = &columns->items[table->column];

    size_t count = row->count;
    while (count > columns->count && text_trim(row->cells[count - 1]).size == 0)
        count--;
    /* A separator that lacks its quotes has moved some cells, and perhaps one that matters. */
    if (count > columns->count && table->shape.separator != NO_SEPARATOR &&
        (settings->extra_count > 0 || !cell_is_wanted(table->type, cell) ||
         has_other_identifier(table, row, table->column)))
        return "the row has more cells than the table has columns";

    if (table->shape.header_line == 0 && !settings->column && has_other_identifier(table, row, 0))
        return "another cell of the row holds an identifier; choose one with --column";

    if (table->shape.separator == ' ' && cell_is_single_label(cell))
        return "a single word stands where spaces may have moved the identifier";

    /* Among dotted names and outside a ranking, these words are not meant as top-level domains. */
    if (table->type || span_has(cell, '.') || span_has(cell, ':') ||
        2 * column->cells.identifiers <= column->cells.filled || cell_is_numeric(row->cells[0]))
        return NULL;
    if (cell_heading(NULL, cell) == HEADING_NAMES)
        return "the row seems to be the header of another table";
    return text_is_among(cell, "total totals subtotal sum summe gesamt")
               ? "the row seems to be a total"
               : NULL;
}

/* Whether `line`, whose first piece would be in column `first`, ends like a row of the table. */
static bool resembles_row(const struct table_layout *table, struct span line, size_t first)
{
    size_t count = first;
    bool has_identifier = false;
    for (struct span piece; span_split(&line, table->shape.separator, &piece); count++)
        has_identifier =
            has_identifier || (count == table->column && cell_is_wanted(table->type, piece));
    return has_identifier && count > 1 && count == table->shape.columns.count;
}

/* Two stray quotes make one well-formed cell of all the rows between them. */
static bool hides_rows(const struct table_layout *table, const struct cell_row *row)
{
    for (size_t i = 0; i < row->count; i++) {
        struct span rest = row->cells[i];
        struct span line;
        if (!span_has(rest, '\n'))
            continue;
        for (size_t first = i; span_split(&rest, '\n', &line); first = 0)
            if (span_has(line, table->shape.separator) && resembles_row(table, line, first))
                return true;
    }
    return false;
}

/* What is skipped as a comment may have been meant as a row. */
static void warn_of_comment(struct table_layout *table, const struct cell_row *row)
{
    if (table->warned_of_comment || table->column >= row->count || table->column == 0 ||
        row->record.line < table->shape.first_line || table->shape.separator == ' ' ||
        (row->count != table->shape.columns.count &&
         !line_may_be_row(text_trim(row->record.text))) ||
        !cell_is_wanted(table->type, row->cells[table->column]))
        return;
    table->warned_of_comment = true;
    source_warn(
        table->reader->source,
        "line %" PRIu64
        " and any other like it is skipped as a comment; if it is a row, quote its first cell",
        row->record.line);
}

/* Lines between stray quotes need not look like rows, and may be too many to look at. */
static bool is_tall(const struct table_layout *table, const struct cell_row *row)
{
    for (size_t i = 0; i < row->count && !table->type && !table->reader->settings->format; i++)
        if (i != table->column && lines_count(row->cells[i]) > CELL_LINES_MAX)
            return true;
    return row->record.too_long;
}

/* For a row of several lines. */
static bool check_quotes(struct table_layout *table, const struct cell_row *row)
{
    struct list_reader *reader = table->reader;
    bool hides = hides_rows(table, row);
    if (hides && !reader->settings->format)
        return fault_usage(reader->fault,
                           "%s: line %" PRIu64 ": a quoted cell holds what look like further rows; "
                           "remove the stray quote, or give --input-format if it is meant",
                           source_name(reader->source), row->record.line);
    if ((hides || is_tall(table, row)) && is_first_time(&table->warned_of_quote))
        source_warn(reader->source,
                    "line %" PRIu64
                    ": a quote runs on over lines that are not read as rows; if they "
                    "are rows, remove the stray quote, and look for others",
                    row->record.line);
    return true;
}

/* Text is often like an identifier by chance, and never like a certificate. */
static bool is_unseen(const struct table_layout *table, const struct input_column *column)
{
    return (table->type || column->cells.filled == 0) && !column->is_extra &&
           column->heading.size > 0;
}

static void watch_unseen_columns(struct table_layout *table, const struct cell_row *row)
{
    const struct columns *columns = &table->shape.columns;
    for (size_t i = 0; i < row->count && i < columns->count; i++)
        if (row->cells[i].size > 0 && i != table->column && is_unseen(table, &columns->items[i]) &&
            cell_is_wanted(table->type, row->cells[i])) {
            watch_late_column(&table->reader->watch, table->type,
                              buffer_span(&columns->items[i].heading));
            table->has_unseen_column = false;
        }
}

/* Where files were joined. */
static bool is_header_again(const struct table_layout *table, struct span cell)
{
    return cell.size > 0 &&
           span_equal(span_skip(cell, cell.data[0] == '#' && cell.size > 1), heading_of(table));
}

static bool read_row(void *context, const struct cell_row *row)
{
    struct table_layout *table = context;
    struct list_reader *reader = table->reader;
    if (table_row_is_skipped(row, table->shape.separator, table->shape.columns.count)) {
        warn_of_comment(table, row);
        return true;
    }
    if (row->record.line < table->shape.first_line && !row->record.too_long) {
        if (row->record.line != table->shape.header_line && !table->type)
            watch_title(&reader->watch, &row->record);
        return true;
    }
    if (row->spans_lines && !check_quotes(table, row))
        return false;
    if (row->record.too_long)
        return reader_reject_too_long(reader, &row->record);

    reader_take_extras(reader, row, table->extra_columns);
    if (table->column >= row->count)
        return reader_reject(reader, row->record.text, FLAW_EMPTY,
                             "the row ends before the identifier's column");
    struct span cell = text_trim(row->cells[table->column]);
    if (is_header_again(table, cell))
        return true;
    if (table->has_unseen_column)
        watch_unseen_columns(table, row);
    struct span next = table->column + 1 < row->count ? row->cells[table->column + 1] : SPAN("");
    const char *problem = doubt(table, row, cell);
    return problem ? reader_reject(reader, row->record.text, FLAW_UNSUPPORTED, problem)
                   : reader_emit_cell(reader, cell, next);
}

static char *describe(const struct table_shape *shape)
{
    const char *form = shape->separator == NO_SEPARATOR ? "in a sheet"
                       : shape->separator == ','        ? "split by commas"
                       : shape->separator == ';'        ? "split by semicolons"
                       : shape->separator == '\t'       ? "split by tabs"
                       : shape->separator == ' '        ? "split by spaces"
                                                        : "split by bars";
    const char *title = shape->has_title ? "a title and " : "";
    if (shape->header_line == 0)
        return memory_printf("a table %s, with %sno header", form, title);
    return memory_printf("a table %s, with %sa header on line %" PRIu64, form, title,
                         shape->header_line);
}

static void warn_of_guesses(const struct table_layout *table)
{
    const struct table_shape *shape = &table->shape;
    if (shape->separator == ' ' && shape->header_line == 0 && !table->reader->extent)
        source_warn(table->reader->source,
                    "spaces are taken to split columns, and only column %zu is read; give it to "
                    "--column to confirm that",
                    table->column + 1);
    if (shape->header_is_guess && cell_heading(table->type, heading_of(table)) == HEADING_OTHER)
        source_warn(table->reader->source,
                    "line %" PRIu64 " holds no identifier and is taken for the header; give "
                    "\"%.*s\" to --column to confirm that",
                    shape->header_line, SPAN_ARG(text_excerpt(heading_of(table))));
}

static bool choose_columns(struct table_layout *table)
{
    struct list_reader *reader = table->reader;
    struct columns *columns = &table->shape.columns;
    table->extra_columns = columns_require_extras(columns, reader);
    if (!reader_ok(reader))
        return false;
    char *layout = describe(&table->shape);
    bool ok = columns_choose(columns, reader, table->shape.saw_all, layout, &table->column);
    free(layout);
    if (!ok || reader->settings->column)
        return ok;
    warn_of_guesses(table);
    for (size_t i = 0; i < columns->count; i++)
        table->has_unseen_column |= is_unseen(table, &columns->items[i]);
    return true;
}

bool table_read(struct list_reader *reader, char separator)
{
    struct table_layout table = {
        .reader = reader, .type = reader->settings->type, .shape.separator = separator};
    bool ok = table_measure(&table.shape, reader);
    if (ok && table.shape.saw_all && !table.shape.has_rows)
        source_warn(reader->source, "a table with no rows, other than blank ones and comments");
    else if (ok)
        ok = choose_columns(&table) && reader_each_row(reader, separator, read_row, &table);
    free(table.extra_columns);
    columns_free(&table.shape.columns);
    return ok;
}
