/* The sentences and tables that the text report and the page share. All are printable UTF-8. */
#pragma once

#include "output/format/page.h"
#include "output/report/topics.h"

/* `part` of `whole` in percent, with at least two significant digits. It is "0%" or "100%" only
 * if that is exact, and "-" if there is no whole. */
struct percent_text {
    char text[24];
};
struct percent_text percent_text(uint64_t part, uint64_t whole);

/* The label that text and page show for the line's word. */
const char *line_label(const struct figure_view *view, const struct line *line);

/* How many of the line's names have records. */
uint64_t line_with_caa(const struct line *line);

/* Fills `grid` with the first `most` lines of a figure. */
void tabulate_figure(const struct figure_view *view, size_t most, struct grid *grid);

/* "4,000 distinct names in 4,100 rows, looked up from ..." */
void describe_scope(const struct report *report, struct buffer *out);

/* "issuemail covers 12 of 4,000 ...", and what was left out. See report_shows_adoption(). */
void describe_adoption(const struct report *report, size_t section, enum topic topic,
                       struct buffer *out);

/* A reason why the figures may mislead. If it applies, `describe` appends a clause such as "shard
 * 3/8 is missing" and returns true. The list ends with a NULL. */
struct report_warning {
    bool (*describe)(const struct report *report, struct buffer *out);
    const char *advice;
};
extern const struct report_warning report_warnings[];

/* What the words of a report mean. Ends with a NULL term. */
extern const struct definition definitions[];
