/* A share over time, as a line. */
#pragma once

#include "output/format/svg.h"
#include "output/trend/trend.h"

struct point {
    const struct day *day;
    uint64_t count;
    uint64_t denominator; /* Not 0. */
    unsigned marks;
    bool is_outlier; /* Neither the line nor the axis takes it into account. */
};

static inline double point_share(const struct point *point)
{
    return (double)point->count / (double)point->denominator;
}

/* Draws the points below the chart's heading. They come oldest first, and at least one is no
 * outlier. A marked point is a ring. */
void line_chart_draw(struct svg *svg, const struct point *points, size_t count);
