#include "output/trend/line_chart.h"

#include <stdio.h>

#include "output/format/markup.h"
#include "output/report/wording.h"

enum {
    PLOT_HEIGHT = 170,
    INSET = 8,     /* Keeps the first and last point whole. */
    DOTS_MAX = 45, /* More would run into each other. */
};

#define MARKED_STYLE "r='3.5' fill='#fff' stroke='" VERMILION "' stroke-width='1.5'"

struct plot {
    struct svg *svg;
    const struct point *points;
    size_t count;
    double scale; /* The share at the top. */
    double left;
    int bottom;
};

static double share_of(const struct point *point)
{
    return (double)point->count / (double)point->denominator;
}

static double x_of(const struct plot *plot, const struct point *point)
{
    int64_t first = plot->points[0].day->number, last = plot->points[plot->count - 1].day->number;
    double along =
        last > first ? (double)(point->day->number - first) / (double)(last - first) : 0.5;
    return plot->left + (double)INSET + along * ((double)SVG_WIDTH - plot->left - 2 * INSET);
}

static double y_of(const struct plot *plot, double share)
{
    return plot->bottom - share / plot->scale * (double)PLOT_HEIGHT;
}

/* The axis starts at 0, so that a small change looks small. */
static void draw_share_axis(struct plot *plot)
{
    char labels[3][32];
    for (int i = 0; i < 3; i++) {
        snprintf(labels[i], sizeof labels[i], "%g%%", i * 50 * plot->scale);
        double room = svg_text_width(STYLE_SMALL, span_of(labels[i])) + 6;
        plot->left = room > plot->left ? room : plot->left;
    }
    for (int i = 0; i < 3; i++) {
        double y = y_of(plot, i * plot->scale / 2);
        buffer_printf(&plot->svg->body, "<path d='M%.1f %.1fH%d' stroke='%s'/>", plot->left, y,
                      SVG_WIDTH, i == 0 ? RULE : TRACK);
        svg_text(plot->svg, STYLE_SMALL, ANCHOR_END, plot->left - 6, y + 4, span_of(labels[i]));
    }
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
        if (!point->marks)
            buffer_printf(body, "%.1f,%.1f ", x_of(plot, point), y_of(plot, share_of(point)));
    buffer_put_string(body, "'/>");
}

/* A browser shows the title under the pointer. */
static void draw_dot(struct plot *plot, const struct point *point)
{
    struct buffer *body = &plot->svg->body;
    buffer_printf(body, "<circle cx='%.1f' cy='%.1f' %s><title>%s: ", x_of(plot, point),
                  y_of(plot, share_of(point)),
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
             SPAN("Not comparable: many failures, or much of the list missing"));
}

void line_chart_draw(struct svg *svg, const struct point *points, size_t count)
{
    double highest = 0;
    size_t marked = 0;
    for (size_t i = 0; i < count; i++) {
        highest = share_of(&points[i]) > highest ? share_of(&points[i]) : highest;
        marked += points[i].marks != 0;
    }
    struct plot plot = {svg, points, count, svg_scale_for(highest), 0, svg->y + 22 + PLOT_HEIGHT};
    draw_share_axis(&plot);
    draw_date_axis(&plot);
    draw_line(&plot);
    for (size_t i = 0; i < count; i++)
        if (points[i].marks || count - marked <= DOTS_MAX)
            draw_dot(&plot, &points[i]);
    if (marked > 0)
        draw_legend(svg);
}
