/* The phrases that the text and the page share. All are printable ASCII. */
#pragma once

#include "output/report/topics.h"

/* `part` of `whole` in percent, with at least two significant digits. It is "0%" or "100%" only
 * if that is exact, and "-" if there is no whole. */
struct percent_text {
    char text[24];
};
struct percent_text percent_text(uint64_t part, uint64_t whole);

/* What a person is shown for the line's word. */
const char *line_label(const struct view *view, const struct line *line);

/* How many of the line's names have records. */
uint64_t line_covered(const struct line *line);

enum { CELLS_MAX = COLUMN_COUNT + 2 };

/* A row of a figure's table: its label, then the count, its share and the other columns. */
struct cells {
    const char *label;
    size_t count;
    char texts[CELLS_MAX][32];
};
struct cells heading_cells(const struct view *view);
struct cells line_cells(const struct view *view, const struct line *line);

/* Takes from `text` as many words as fit in `width` bytes; all of it if none does. */
struct span take_wrapped(struct span *text, size_t width);

/* "4,000 distinct names in 4,100 rows, looked up from ..." */
void say_scope(const struct report *report, struct buffer *out);

/* "issuemail covers 12 of 4,000 ..."; for a section with a subject. */
void say_adoption(const struct report *report, size_t section, struct buffer *out);

/* What the words of a report mean. Ends with a NULL term. */
struct definition {
    const char *term;
    const char *meaning;
};
extern const struct definition definitions[];
