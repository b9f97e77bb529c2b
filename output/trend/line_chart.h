/* A share over time, as a line. */
#pragma once

#include "output/format/svg.h"
#include "output/trend/trend.h"

struct point {
    const struct day *day;
    uint64_t count;
    uint64_t denominator; /* Not 0. */
    unsigned marks;
};

/* Draws at least one point, the oldest first, below the chart's heading. A marked point stands
 * apart from the line. */
void line_chart_draw(struct svg *svg, const struct point *points, size_t count);
