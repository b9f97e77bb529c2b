#include "output/format/grid.h"

#include <stdlib.h>
#include <uniwidth.h>

#include "output/format/markup.h"
#include "output/format/text.h"
#include "parsers/base/memory.h"

void grid_free(struct grid *grid)
{
    buffer_free(&grid->caption);
    buffer_free(&grid->cells);
}

void grid_add(struct grid *grid, const char *cell)
{
    buffer_printf(&grid->cells, "%s\t", cell);
}

void grid_end_row(struct grid *grid)
{
    grid->cells.data[grid->cells.size - 1] = '\n';
}

static bool next_row(struct span *rows, struct span *row)
{
    return rows->size > 0 && span_split(rows, '\n', row);
}

/* In a terminal's columns. */
static int width_of(struct span cell)
{
    return u8_width((const uint8_t *)cell.data, cell.size, "UTF-8");
}

/* The width of each column. Release with free(). */
static int *measure(const struct grid *grid)
{
    struct span rows = buffer_span(&grid->cells), row, cell;
    size_t columns = 1;
    for (size_t i = 0; i < rows.size && rows.data[i] != '\n'; i++)
        columns += rows.data[i] == '\t';
    int *widths = memory_new(columns, sizeof *widths);
    while (next_row(&rows, &row))
        for (size_t i = 0; span_split(&row, '\t', &cell); i++)
            widths[i] = width_of(cell) > widths[i] ? width_of(cell) : widths[i];
    return widths;
}

void grid_print_text(const struct grid *grid, struct buffer *out)
{
    int *widths = measure(grid);
    buffer_printf(out, "\n%.*s\n", SPAN_ARG(buffer_span(&grid->caption)));
    for (struct span rows = buffer_span(&grid->cells), row, cell; next_row(&rows, &row);) {
        for (size_t i = 0; span_split(&row, '\t', &cell); i++) {
            int padding = widths[i] - width_of(cell);
            buffer_printf(out, "  %*s%.*s%*s", i > 0 ? padding : 0, "", SPAN_ARG(cell),
                          i > 0 ? 0 : padding, "");
        }
        buffer_put_char(out, '\n');
    }
    if (grid->rows_left_out > 0)
        buffer_printf(out, "  and %s more\n", count_text(grid->rows_left_out).text);
    free(widths);
}

void grid_print_html(const struct grid *grid, struct buffer *out)
{
    const char *element = "th";
    buffer_put_string(out, "<table>\n");
    markup_put_element(out, "caption", buffer_span(&grid->caption));
    for (struct span rows = buffer_span(&grid->cells), row, cell; next_row(&rows, &row);) {
        buffer_put_string(out, "\n<tr>");
        while (span_split(&row, '\t', &cell))
            markup_put_element(out, element, cell);
        buffer_put_string(out, "</tr>");
        element = "td";
    }
    buffer_put_string(out, "\n</table>");
    if (grid->rows_left_out > 0)
        buffer_printf(out, "<p>and %s more</p>", count_text(grid->rows_left_out).text);
}
