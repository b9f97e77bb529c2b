/* One HTML page of charts. It needs no script and loads nothing, and its policy forbids both. */
#pragma once

#include "output/format/grid.h"
#include "output/format/svg.h"

void page_begin(const char *title, struct buffer *out);

/* Frees `text`. */
void page_paragraph(struct buffer *text, struct buffer *out);

void page_begin_section(const char *id, const char *title, struct buffer *out);
void page_end_section(struct buffer *out);

/* Figures go between these two calls, in as many columns as fit. LAYOUT_ROWS aligns them, which
 * suits figures of similar height. LAYOUT_PACKED fills each column from the top. */
enum page_layout { LAYOUT_ROWS, LAYOUT_PACKED };
void page_begin_figures(enum page_layout layout, struct buffer *out);
void page_end_figures(struct buffer *out);

/* A chart, its numbers, and a link that saves it as caa-ID.svg. */
void page_figure(const char *id, const struct svg *chart, const struct grid *numbers,
                 struct buffer *out);

/* A table as wide as the page. */
void page_table(const struct grid *grid, struct buffer *out);

/* What a word on the page means. */
struct definition {
    const char *term;
    const char *meaning;
};

/* `definitions` ends with a NULL term. */
void page_end(const struct definition *definitions, struct buffer *out);
