/* A figure as a bar chart in SVG. It carries its own title, denominator, legend and styles, so it
 * still makes sense on a slide. */
#pragma once

#include "output/report/topics.h"

/* Appends an <svg> element. `as_file` gives it what it needs outside a page. */
void chart_print(const struct view *view, bool as_file, struct buffer *out);
