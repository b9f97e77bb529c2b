/* Reads a table: rows of cells, one of which holds the identifiers. */
#include <inttypes.h>
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/list/cell.h"
#include "parsers/list/layouts.h"
#include "parsers/list/table_shape.h"

struct table_layout {
    struct list_reader *reader;
    const struct cell_type *type;
    struct table_shape shape;
    size_t column;
    size_t *extra_columns;
    bool checks_other_columns; /* Some column forbids identifiers. */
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
static const char *row_problem(const struct table_layout *table, const struct cell_row *row,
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

/* Whether a line within quotes, whose first piece is in column `first`, has an identifier in their
 * column. If `is_strict`, it must also end with the table's last column. */
static bool resembles_row(const struct table_layout *table, struct span line, size_t first,
                          bool is_strict)
{
    size_t count = first;
    bool has_identifier = false;
    for (struct span piece; span_split(&line, table->shape.separator, &piece); count++)
        has_identifier =
            has_identifier || (count == table->column && cell_is_wanted(table->type, piece));
    return has_identifier &&
           (!is_strict || (count > first + 1 && count == table->shape.columns.count));
}

/* Two stray quotes make one well-formed cell of all the rows between them. */
static bool hides_rows(const struct table_layout *table, const struct cell_row *row)
{
    bool is_named = table->reader->settings->column || table->type;
    for (size_t i = 0; i < row->count; i++) {
        struct span rest = row->cells[i], line;
        if (!span_has(rest, '\n'))
            continue;
        for (size_t first = i; span_split(&rest, '\n', &line); first = 0)
            if (resembles_row(table, line, first, is_named || i == table->column))
                return true;
    }
    struct span rest = row->record.too_long ? row->record.text : SPAN_NONE;
    for (struct span line; span_split(&rest, '\n', &line);)
        if (line.data != row->record.text.data && resembles_row(table, line, 0, is_named))
            return true;
    return false;
}

/* A title or a comment is not dropped on a guess if it may be a row. */
static bool check_skipped(const struct table_layout *table, const struct cell_row *row)
{
    const struct table_shape *shape = &table->shape;
    if (!reader_is_guessing(table->reader) || row->record.line == shape->header_line)
        return true;
    bool is_full = row->count == shape->columns.count && shape->separator != ' ';
    struct span cell = is_full ? text_trim(row->cells[table->column]) : SPAN("");
    if (row->record.line >= shape->first_line)
        return table->column == 0 || !cell_is_wanted(table->type, cell) ||
               reader_refuse(table->reader,
                             "line %" PRIu64 " could be a comment or a row; quote its first cell "
                             "if it is a row, or give --column if it is a comment",
                             row->record.line);
    bool may_be_host =
        (shape->header_is_guess || shape->header_line == 0) && table->reader->column.addresses == 0;
    return table->type || row->has_comment_mark ||
           list_check_title(table->reader, &row->record,
                            may_be_host && cell_is_like_host(cell) &&
                                text_trim(row->cells[row->count - 1]).size > 0);
}

static bool check_other_columns(const struct table_layout *table, const struct cell_row *row)
{
    const struct columns *columns = &table->shape.columns;
    for (size_t i = 0; i < row->count && i < columns->count; i++)
        if (columns->items[i].forbids_identifiers && cell_is_wanted(table->type, row->cells[i]))
            return columns_refuse_late(table->reader, buffer_span(&columns->items[i].heading));
    return true;
}

/* The header comes again where files were joined. */
static bool is_header_again(const struct table_layout *table, struct span cell)
{
    return cell.size > 0 &&
           span_equal(span_skip(cell, cell.data[0] == '#' && cell.size > 1), heading_of(table));
}

static bool read_row(void *context, const struct cell_row *row)
{
    struct table_layout *table = context;
    struct list_reader *reader = table->reader;
    if (table_row_is_skipped(row, table->shape.separator, table->shape.columns.count) ||
        (row->record.line < table->shape.first_line && !row->record.too_long))
        return check_skipped(table, row);
    if (row->spans_lines && !reader->settings->format && hides_rows(table, row))
        return reader_refuse(reader,
                             "line %" PRIu64 ": a quoted cell holds what look like further rows; "
                             "remove the stray quote, or give --input-format csv if it is meant",
                             row->record.line);
    if (row->record.too_long)
        return reader_reject_too_long(reader, &row->record);

    reader_take_extras(reader, row, table->extra_columns);
    if (table->column >= row->count)
        return reader_reject(reader, row->record.text, FLAW_EMPTY,
                             "the row ends before the identifier's column");
    struct span cell = text_trim(row->cells[table->column]);
    if (is_header_again(table, cell))
        return true;
    if (table->checks_other_columns && !check_other_columns(table, row))
        return false;
    if (reader->settings->is_dry_run && reader->may_refuse_late)
        return true;
    struct span next = table->column + 1 < row->count ? row->cells[table->column + 1] : SPAN("");
    const char *problem = row_problem(table, row, cell);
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
    return shape->header_line == 0 ? memory_printf("a table %s, with no header", form)
                                   : memory_printf("a table %s, with a header on line %" PRIu64,
                                                   form, shape->header_line);
}

/* A header is not dropped on a guess if its cell could be an identifier of the column. */
static bool check_header(const struct table_layout *table)
{
    struct span heading = heading_of(table);
    bool is_host = cell_is_usual_host(heading) ||
                   (cell_is_like_host(heading) && cell_heading(NULL, heading) == HEADING_OTHER);
    bool may_be_row = span_has(heading, '.') || (is_host && table->reader->column.addresses == 0);
    return !table->shape.header_is_guess || !may_be_row || table->type ||
           !reader_is_guessing(table->reader) ||
           reader_refuse(table->reader,
                         "line %" PRIu64 " could be the header or a row; give --column \"%.*s\" if "
                         "it is the header, or put a header above it",
                         table->shape.header_line, SPAN_ARG(text_excerpt(heading)));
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
    for (size_t i = 0; i < columns->count; i++)
        table->checks_other_columns |= columns->items[i].forbids_identifiers;
    reader->may_refuse_late = table->checks_other_columns || !reader->settings->format;
    return ok && check_header(table);
}

bool table_read(struct list_reader *reader, char separator)
{
    struct table_layout table = {
        .reader = reader, .type = reader->settings->type, .shape.separator = separator};
    bool ok = table_measure(&table.shape, reader);
    if (ok && table.shape.saw_all && !table.shape.has_rows)
        reader_warn(reader, "a table with no rows, other than blank ones and comments");
    else if (ok)
        ok = choose_columns(&table) && reader_each_row(reader, separator, read_row, &table);
    free(table.extra_columns);
    columns_free(&table.shape.columns);
    return ok;
}
