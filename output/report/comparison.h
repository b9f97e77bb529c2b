/* Compares the parts of a report in a table and in charts, one section at a time. */
#pragma once

#include "output/format/grid.h"
#include "output/report/topics.h"

/* Fills `grid` with a row for each part and one for the whole. False if the report has no such
 * breakdown, or the section is about no tag. */
bool comparison_tabulate(const struct report *report, enum breakdown_kind kind, size_t section,
                         struct grid *grid);

/* The share of the section's tag in each part, for an adoption topic. Call it only if
 * comparison_tabulate() returned true. The view points to `figure`, which the caller must free. */
struct figure_view comparison_view(const struct report *report, enum breakdown_kind kind,
                                   size_t section, enum topic topic, struct figure *figure);
