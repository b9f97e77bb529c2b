/* The parts of a report side by side, one section at a time. */
#pragma once

#include "output/format/grid.h"
#include "output/report/topics.h"

/* Fills `grid` with a row for each part and one for the whole. False if the report has no such
 * breakdown, or the section is about no tag. */
bool comparison_tabulate(const struct report *report, enum breakdown_kind kind, size_t section,
                         struct grid *grid);

/* For a section that has that table: the share of its tag in each part, for an
 * adoption topic. The view shows `figure`, which is filled and must be freed. */
struct figure_view comparison_view(const struct report *report, enum breakdown_kind kind,
                                   size_t section, enum topic topic, struct figure *figure);
