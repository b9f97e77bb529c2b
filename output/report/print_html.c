/* The report as one page. */
#include <stdio.h>

#include "output/format/markup.h"
#include "output/report/bar_chart.h"
#include "output/report/comparison.h"
#include "output/report/wording.h"

enum { LINES_SHOWN = 100 };

static void print_share(uint64_t part, uint64_t whole, const char *what, struct buffer *out)
{
    buffer_put_string(out, "<span>");
    markup_put_element(out, "strong", span_of(percent_text(part, whole).text));
    buffer_printf(out, " with %s</span>", what);
}

static void print_headline(const struct report *report, size_t section, enum topic topic,
                           struct buffer *out)
{
    const struct section_spec *spec = &section_specs[section];
    struct figure_view tags = report_view(report, section, topic);
    struct span tag = caa_tag_name(spec->tag);
    struct buffer text = {0};
    buffer_printf(out, "<a href='#%s'><h3>%s%s</h3>", spec->key,
                  topic < TOPIC_TAGS ? tags.unit : spec->title,
                  topic == TOPIC_MAIL_TAGS ? " with MX" : "");
    print_share(figure_count(tags.figure, tag, COLUMN_TOTAL), tags.total, tag.data, out);
    print_share(tags.with_caa, tags.total, "any CAA", out);
    describe_adoption(report, section, topic, &text);
    page_paragraph(&text, out);
    buffer_put_string(out, "</a>\n");
}

static void print_headlines(const struct report *report, struct buffer *out)
{
    buffer_put_string(out, "\n<nav>\n");
    for (size_t section = 0; section < SECTION_COUNT; section++)
        for (enum topic topic = 0; topic <= TOPIC_MAIL_TAGS; topic++)
            if (report_shows_section(report, section) &&
                report_shows_adoption(report, section, topic))
                print_headline(report, section, topic, out);
    buffer_put_string(out, "</nav>\n");
}

static void print_figure(const struct figure_view *view, size_t section, const char *prefix,
                         struct buffer *out)
{
    struct svg chart = {0};
    struct grid numbers = {0};
    char id[64];
    snprintf(id, sizeof id, "%s-%s%s", section_specs[section].key, prefix,
             topic_specs[view->topic].key);
    bar_chart_draw(&chart, view);
    tabulate_figure(view, LINES_SHOWN, &numbers);
    page_figure(id, &chart, &numbers, out);
    grid_free(&numbers);
    svg_free(&chart);
}

static void print_comparison(const struct report *report, enum breakdown_kind kind, size_t section,
                             struct buffer *out)
{
    struct grid grid = {0};
    if (!comparison_tabulate(report, kind, section, &grid))
        return;
    page_table(&grid, out);
    grid_free(&grid);
    page_begin_figures(LAYOUT_ROWS, out);
    for (enum topic topic = 0; topic <= TOPIC_MAIL_TAGS; topic++) {
        if (!report_shows_adoption(report, section, topic))
            continue;
        struct figure figure = {0};
        struct figure_view view = comparison_view(report, kind, section, topic, &figure);
        if (figure.count > 0)
            print_figure(&view, section, kind == BY_RANK ? "top-" : "groups-", out);
        figure_free(&figure);
    }
    page_end_figures(out);
}

/* Packed figures flow down the columns, so those that come first are laid out in rows. */
static void print_figures(const struct report *report, size_t section, bool leading,
                          struct buffer *out)
{
    page_begin_figures(leading ? LAYOUT_ROWS : LAYOUT_PACKED, out);
    for (enum topic topic = 0; topic < TOPIC_COUNT; topic++) {
        struct figure_view view = report_view(report, section, topic);
        if (topic_comes_first(section, topic) == leading && report_shows(report, section, topic))
            print_figure(&view, section, "", out);
    }
    page_end_figures(out);
}

static void print_section(const struct report *report, size_t section, struct buffer *out)
{
    page_begin_section(section_specs[section].key, section_specs[section].title, out);
    for (enum breakdown_kind kind = 0; kind < BREAKDOWN_COUNT; kind++)
        print_comparison(report, kind, section, out);
    print_figures(report, section, true, out);
    print_figures(report, section, false, out);
    page_end_section(out);
}

void report_print_html(const struct report *report, struct buffer *out)
{
    struct buffer text = {0};
    page_begin("CAA adoption", out);
    describe_scope(report, &text);
    page_paragraph(&text, out);
    for (const struct report_warning *warning = report_warnings; warning->describe; warning++) {
        if (warning->describe(report, &text)) {
            buffer_put_string(out, "<p class='warning'>Warning: ");
            markup_put(out, buffer_span(&text));
            buffer_put_string(out, ".</p>");
        }
        buffer_free(&text);
    }
    print_headlines(report, out);
    for (size_t section = 0; section < SECTION_COUNT; section++)
        if (report_shows_section(report, section))
            print_section(report, section, out);
    page_end(definitions, out);
}
