/* A small table, printed as text or HTML. The first row has the headings, and the first column the
 * labels. All text is printable UTF-8. */
#pragma once

#include "parsers/base/buffer.h"

/* Starts zeroed. */
struct grid {
    struct buffer caption;
    uint64_t rows_left_out;

    struct buffer cells; /* Each ends in a tab, and each row in a line feed. */
};

void grid_free(struct grid *grid);

/* Every row must get as many cells as the first. A tab in the text starts another cell. */
void grid_add(struct grid *grid, const char *cell);
#define grid_printf(grid, format, ...) buffer_printf(&(grid)->cells, format "\t", __VA_ARGS__)
void grid_end_row(struct grid *grid);

void grid_print_text(const struct grid *grid, struct buffer *out);
void grid_print_html(const struct grid *grid, struct buffer *out);
