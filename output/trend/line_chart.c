#include "output/trend/line_chart.h"

#include <math.h>
#include <stdio.h>

#include "output/format/markup.h"
#include "output/report/wording.h"

enum {
    PLOT_HEIGHT = 170,
    INSET = 8,     /* Keeps the first and last point whole. */
    STEPS_MAX = 4, /* Of the axis of shares. */
    DOTS_MAX = 45, /* More would run into each other. */
};

#define MARKED_STYLE "r='3.5' fill='#fff' stroke='" VERMILION "' stroke-width='1.5'"

struct plot {
    struct svg *svg;
    const struct point *points;
    size_t count;
    double lowest, step; /* The share at the bottom, and that between two grid lines. */
    int steps;
    double left;
    int bottom;
};

static double x_of(const struct plot *plot, const struct point *point)
{
    int64_t first = plot->points[0].day->number, last = plot->points[plot->count - 1].day->number;
    double along =
        last > first ? (double)(point->day->number - first) / (double)(last - first) : 0.5;
    return plot->left + (double)INSET + along * ((double)SVG_WIDTH - plot->left - 2 * INSET);
}

/* An outlier beyond the axis is drawn just outside its end. */
static double y_of(const struct plot *plot, double share)
{
    double height = (share - plot->lowest) / (plot->step * plot->steps) * (double)PLOT_HEIGHT;
    return plot->bottom - INSET - fmin(fmax(height, -INSET), PLOT_HEIGHT + INSET);
}

/* Fits the axis to the line, so that a change of a few names in millions shows. */
static void choose_axis(struct plot *plot)
{
    const double rounding = 1e-6;
    double low = 1, high = 0;
    for (const struct point *point = plot->points; point < plot->points + plot->count; point++) {
        if (!point->is_outlier) {
            low = fmin(low, point_share(point));
            high = fmax(high, point_share(point));
        }
    }
    if (low == high) {
        low = 0;
        high = svg_scale_for(high);
    }
    plot->step = svg_scale_for((high - low) / STEPS_MAX);
    plot->lowest = floor(low / plot->step + rounding) * plot->step;
    plot->steps = (int)fmax(1, ceil((high - plot->lowest) / plot->step - rounding));
}

static void draw_share_axis(struct plot *plot)
{
    char labels[STEPS_MAX + 2][32]; /* Rounding both ends outwards may add a step. */
    int decimals = (int)fmax(0, ceil(-log10(100 * plot->step) - 0.01));
    for (int i = 0; i <= plot->steps; i++) {
        snprintf(labels[i], sizeof labels[i], "%.*f%%", decimals,
                 100 * (plot->lowest + i * plot->step));
        plot->left = fmax(plot->left, svg_text_width(STYLE_SMALL, span_of(labels[i])) + 6);
    }
    for (int i = 0; i <= plot->steps; i++) {
        double y = y_of(plot, plot->lowest + i * plot->step);
        buffer_printf(&plot->svg->body, "<path d='M%.1f %.1fH%d' stroke='" TRACK "'/>", plot->left,
                      y, SVG_WIDTH);
        svg_text(plot->svg, STYLE_SMALL, ANCHOR_END, plot->left - 6, y + 4, span_of(labels[i]));
    }
    buffer_printf(&plot->svg->body, "<path d='M%.1f %dH%d' stroke='" RULE "'/>", plot->left,
                  plot->bottom, SVG_WIDTH);
}

static void draw_date(struct plot *plot, const struct point *point, enum svg_anchor anchor)
{
    double x = x_of(plot, point);
    buffer_printf(&plot->svg->body, "<path d='M%.1f %dv5' stroke='" RULE "'/>", x, plot->bottom);
    x += anchor == ANCHOR_START ? -INSET : anchor == ANCHOR_END ? INSET : 0;
    svg_text(plot->svg, STYLE_SMALL, anchor, x, plot->bottom + 19, span_of(point->day->date));
}

/* The first and last date, and the middle one if it has room between them. */
static void draw_date_axis(struct plot *plot)
{
    const struct point *first = plot->points, *last = first + plot->count - 1;
    const struct point *middle = first + plot->count / 2;
    double gap = 1.5 * svg_text_width(STYLE_SMALL, span_of(first->day->date));
    if (first != last) {
        draw_date(plot, first, ANCHOR_START);
        draw_date(plot, last, ANCHOR_END);
    }
    if (first == last || (x_of(plot, middle) - x_of(plot, first) > gap &&
                          x_of(plot, last) - x_of(plot, middle) > gap))
        draw_date(plot, middle, ANCHOR_MIDDLE);
    plot->svg->y = plot->bottom + 19;
}

static void draw_line(struct plot *plot)
{
    struct buffer *body = &plot->svg->body;
    buffer_put_string(body, "<polyline fill='none' stroke='" BLUE "' stroke-width='2' "
                            "stroke-linejoin='round' points='");
    for (const struct point *point = plot->points; point < plot->points + plot->count; point++)
        if (!point->is_outlier)
            buffer_printf(body, "%.1f,%.1f ", x_of(plot, point), y_of(plot, point_share(point)));
    buffer_put_string(body, "'/>");
}

/* A browser shows the title under the pointer. */
static void draw_dot(struct plot *plot, const struct point *point)
{
    struct buffer *body = &plot->svg->body;
    buffer_printf(body, "<circle cx='%.1f' cy='%.1f' %s><title>%s: ", x_of(plot, point),
                  y_of(plot, point_share(point)),
                  point->marks ? MARKED_STYLE : "r='3' fill='" BLUE "'", point->day->date);
    markup_put(body, span_of(percent_text(point->count, point->denominator).text));
    buffer_put_string(body, point->marks ? ", " : "");
    trend_put_marks(point->marks, body);
    buffer_put_string(body, "</title></circle>");
}

static void draw_legend(struct svg *svg)
{
    svg->y += 22;
    buffer_printf(&svg->body, "<circle cx='5' cy='%d' " MARKED_STYLE "/>", svg->y - 4);
    svg_text(svg, STYLE_SMALL, ANCHOR_START, 15, svg->y,
             SPAN("Marked: the list changed, or results are missing"));
}

void line_chart_draw(struct svg *svg, const struct point *points, size_t count)
{
    size_t marked = 0;
    for (size_t i = 0; i < count; i++)
        marked += points[i].marks != 0;
    struct plot plot = {
        .svg = svg, .points = points, .count = count, .bottom = svg->y + 22 + PLOT_HEIGHT + INSET};
    choose_axis(&plot);
    draw_share_axis(&plot);
    draw_date_axis(&plot);
    draw_line(&plot);
    for (size_t i = 0; i < count; i++)
        if (points[i].marks || count - marked <= DOTS_MAX)
            draw_dot(&plot, &points[i]);
    if (marked > 0)
        draw_legend(svg);
}
