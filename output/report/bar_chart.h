/* A figure as a bar chart, with its title, denominator and legend. */
#pragma once

#include "output/format/svg.h"
#include "output/report/topics.h"

void bar_chart_draw(struct svg *svg, const struct figure_view *view);
