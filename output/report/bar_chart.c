#include "output/report/bar_chart.h"

#include <stdio.h>

#include "output/format/text.h"
#include "output/report/wording.h"

/* Each label stands above its bar, which leaves a phone the whole width for both. */
enum { BARS_MAX = 10, LABEL_LINES = 3, LINE_HEIGHT = 18, BAR_GAP = 5, BAR_HEIGHT = 14 };

static const char *const origin_colours[] = {
    [COLUMN_OWN] = BLUE, [COLUMN_ALIASED] = GREEN, [COLUMN_INHERITED] = SKY};

static const char *const outcome_colours[OUTCOME_COUNT] = {
    [OUTCOME_OWN] = BLUE,         [OUTCOME_ALIASED] = GREEN,           [OUTCOME_INHERITED] = SKY,
    [OUTCOME_NO_CAA] = SLATE,     [OUTCOME_NXDOMAIN_COVERED] = PURPLE, [OUTCOME_NXDOMAIN] = ORANGE,
    [OUTCOME_FAILED] = VERMILION, [OUTCOME_EXCLUDED] = RULE,
};

struct chart {
    const struct figure_view *view;
    size_t bar_count;
    double scale;       /* The share that fills the width. */
    double share_width; /* Of the column at the right. */
    struct svg *svg;
};

static bool is_split(const struct figure_view *view)
{
    return view->spec->columns & 1U << COLUMN_OWN;
}

/* The numerator of a bar. */
static uint64_t part_of(const struct figure_view *view, const struct line *line)
{
    return view->spec->shows_caa_share ? line_with_caa(line) : line->counts[COLUMN_TOTAL];
}

/* The denominator of a bar. */
static uint64_t whole_of(const struct figure_view *view, const struct line *line)
{
    return view->spec->shows_caa_share ? line->counts[COLUMN_TOTAL] : view->total;
}

static void measure(struct chart *chart)
{
    double longest = 0;
    for (size_t i = 0; i < chart->bar_count; i++) {
        const struct line *line = &chart->view->figure->lines[i];
        uint64_t part = part_of(chart->view, line), whole = whole_of(chart->view, line);
        double share = (double)part / (double)whole;
        double width = svg_text_width(STYLE_SHARE, span_of(percent_text(part, whole).text));
        longest = share > longest ? share : longest;
        chart->share_width = width > chart->share_width ? width : chart->share_width;
    }
    chart->scale = svg_scale_for(longest);
}

static void draw_heading(struct chart *chart)
{
    const struct figure_view *view = chart->view;
    struct buffer note = {0};
    if (view->spec->shows_caa_share)
        buffer_printf(&note, "Share with %s in each group of the", view->compared);
    else
        buffer_printf(&note, "Share of the");
    buffer_printf(&note, " %s %s", count_text(view->total).text, view->of);
    if (view->figure->distinct > chart->bar_count)
        buffer_printf(&note, "; the largest %zu of %s", chart->bar_count,
                      count_text(view->figure->distinct).text);
    svg_heading(chart->svg, span_of(view->title), buffer_span(&note));
    buffer_free(&note);
}

static void draw_legend(struct svg *svg)
{
    double x = 0;
    svg->y += 22;
    for (enum figure_column column = COLUMN_OWN; column <= COLUMN_INHERITED; column++) {
        struct span word = column_words.names[column];
        buffer_printf(&svg->body, "<rect x='%.1f' y='%d' width='10' height='10' fill='%s'/>", x,
                      svg->y - 10, origin_colours[column]);
        svg_text(svg, STYLE_NOTE, ANCHOR_START, x + 15, svg->y, word);
        x += 28 + svg_text_width(STYLE_NOTE, word);
    }
}

/* The numbers go to the right of the label, or below it if there is no room. */
static void draw_label(struct chart *chart, const struct line *line)
{
    const struct figure_view *view = chart->view;
    struct svg *svg = chart->svg;
    struct percent_text share = percent_text(part_of(view, line), whole_of(view, line));
    uint64_t publishers = line->counts[COLUMN_PUBLISHERS];
    struct buffer counts = {0};
    buffer_put_string(&counts, count_text(part_of(view, line)).text);
    if (view->spec->shows_caa_share) {
        buffer_printf(&counts, " of %s", count_text(whole_of(view, line)).text);
        if (line->counts[COLUMN_FAILED] > 0)
            buffer_printf(&counts, " (%s failed)", count_text(line->counts[COLUMN_FAILED]).text);
    } else if (publishers > 0 && publishers != line->counts[COLUMN_TOTAL]) {
        buffer_put_string(&counts, " (");
        text_put_count(&counts, publishers, "publisher");
        buffer_put_char(&counts, ')');
    }

    struct span label = span_of(line_label(view, line));
    double counts_end = (double)SVG_WIDTH - chart->share_width - 2;
    double room = counts_end - svg_text_width(STYLE_SMALL, buffer_span(&counts)) - 4;
    if (svg_paragraph(svg, STYLE_LABEL, label, LABEL_LINES) > room || label.size == 0)
        svg->y += LINE_HEIGHT;
    svg_text(svg, STYLE_SMALL, ANCHOR_END, counts_end, svg->y, buffer_span(&counts));
    svg_text(svg, STYLE_SHARE, ANCHOR_END, SVG_WIDTH, svg->y, span_of(share.text));
    buffer_free(&counts);
}

/* A segment that is not empty is at least one unit wide. */
static void draw_segment(struct chart *chart, double x, double width, const char *colour)
{
    if (width > 0)
        buffer_printf(&chart->svg->body,
                      "<rect x='%.2f' y='%d' width='%.2f' height='%d' fill='%s'/>", x,
                      chart->svg->y + BAR_GAP, width < 1 ? 1 : width, BAR_HEIGHT, colour);
}

/* A filled track suggests 100%, so a shorter scale gets a dotted line. */
static void draw_track(struct chart *chart)
{
    if (chart->scale == 1)
        draw_segment(chart, 0, SVG_WIDTH, TRACK);
    else
        buffer_printf(&chart->svg->body,
                      "<path d='M0 %dh%d' stroke='" RULE "' stroke-dasharray='1 3'/>",
                      chart->svg->y + BAR_GAP + BAR_HEIGHT / 2, SVG_WIDTH);
}

static const char *colour_of(const struct figure_view *view, const struct line *line)
{
    if (view->topic == TOPIC_OUTCOMES)
        return outcome_colours[vocabulary_find(&outcome_words, span_of(line->word))];
    return view->spec->denominator == OF_FAILED ? VERMILION : SLATE;
}

static void draw_bar(struct chart *chart, const struct line *line)
{
    const struct figure_view *view = chart->view;
    double unit = (double)SVG_WIDTH / chart->scale / (double)whole_of(view, line), x = 0;
    draw_track(chart);
    if (!is_split(view)) {
        draw_segment(chart, 0, unit * (double)part_of(view, line), colour_of(view, line));
        return;
    }
    for (enum figure_column column = COLUMN_OWN; column <= COLUMN_INHERITED; column++) {
        draw_segment(chart, x, unit * (double)line->counts[column], origin_colours[column]);
        x += unit * (double)line->counts[column];
    }
}

static void draw_axis(struct chart *chart)
{
    struct svg *svg = chart->svg;
    svg->y += 7;
    buffer_printf(&svg->body, "<path d='M.5 %dv-4h%gv4v-4h%gv4' fill='none' stroke='" RULE "'/>",
                  svg->y, (SVG_WIDTH - 1) / 2.0, (SVG_WIDTH - 1) / 2.0);
    svg->y += 13;
    for (enum svg_anchor anchor = ANCHOR_START; anchor <= ANCHOR_END; anchor++) {
        char label[32];
        snprintf(label, sizeof label, "%g%%", anchor * 50 * chart->scale);
        svg_text(svg, STYLE_SMALL, anchor, anchor * SVG_WIDTH / 2.0, svg->y, span_of(label));
    }
}

void bar_chart_draw(struct svg *svg, const struct figure_view *view)
{
    struct chart chart = {
        .view = view,
        .bar_count = view->figure->count < BARS_MAX ? view->figure->count : BARS_MAX,
        .svg = svg,
    };
    measure(&chart);
    draw_heading(&chart);
    if (is_split(view))
        draw_legend(svg);
    svg->y += 12;
    for (size_t i = 0; i < chart.bar_count; i++) {
        draw_label(&chart, &view->figure->lines[i]);
        draw_bar(&chart, &view->figure->lines[i]);
        svg->y += BAR_GAP + BAR_HEIGHT + BAR_GAP;
    }
    draw_axis(&chart);
}
