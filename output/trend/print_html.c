/* The trend as one page, with a chart for each request and each tag that is in use. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "output/format/page.h"
#include "output/format/text.h"
#include "output/report/wording.h"
#include "output/trend/line_chart.h"
#include "parsers/base/memory.h"

static const struct definition terms[] = {
    {"date", "The UTC day of a scan's first look-up."},
    {"share", "Failed look-ups are in no share. Neither are domains that do not exist."},
    {"change", "The share minus that of the line's first day, in percentage points."},
    {"axis", "It fits the line, and need not start at 0%. A ring beyond it is drawn at its end."},
    {"names_changed",
     "Over 1% of the names came or went since the report before. Stays on the line."},
    {"many_failures", "Many more look-ups failed than is usual, so the names counted are others."},
    {"smaller_list", "The scan had far fewer names than is usual."},
    {"missing_shards", "The report was made from only a part of its scan."},
    {"many_mx_failures", "Many more MX look-ups failed than is usual. Marks only mail domains."},
    {"more_excluded", "Many more names had opted out than is usual."},
    {NULL, NULL},
};

/* One tag's share of one population. */
struct series {
    size_t section;
    enum topic topic;
    size_t tag; /* Or TAG_ANY. */
    struct point *points;
    size_t count;
    const struct point *first, *last; /* The ends of the line. */
    bool in_use;
};

static void collect_points(const struct trend *trend, struct series *series)
{
    unsigned ignored = series->topic == TOPIC_MAIL_TAGS ? 0 : 1U << MARK_MANY_MX_FAILURES;
    series->points = memory_new(trend->count, sizeof *series->points);
    for (const struct day *day = trend->days; day < trend->days + trend->count; day++) {
        const struct sample *sample = &day->samples[series->section];
        const struct adoption *adoption = &sample->among[series->topic];
        if (adoption->denominator > 0)
            series->points[series->count++] = (struct point){.day = day,
                                                             .count = adoption->counts[series->tag],
                                                             .denominator = adoption->denominator,
                                                             .marks = sample->marks & ~ignored};
        series->in_use |= adoption->counts[series->tag] > 0;
    }
}

/* The line leaves out a day whose results are incomplete, unless all days are such. */
static void find_outliers(struct series *series)
{
    const unsigned incomplete = ~(1U << MARK_NAMES_CHANGED);
    struct point *end = series->points + series->count;
    bool any_complete = false;
    for (const struct point *point = series->points; point < end; point++)
        any_complete |= !(point->marks & incomplete);
    for (struct point *point = series->points; point < end; point++) {
        point->is_outlier = any_complete && point->marks & incomplete;
        if (!point->is_outlier) {
            series->first = series->first ? series->first : point;
            series->last = point;
        }
    }
}

/* Appends the change since the line's first day in percentage points, to two significant digits. */
static void put_change(const struct series *series, const struct point *point, struct buffer *out)
{
    double change = 100 * (point_share(point) - point_share(series->first));
    if (change == 0)
        buffer_put_char(out, '0');
    else
        buffer_printf(out, "%+.*f", (int)fmax(1, 1 - floor(log10(fabs(change)) + 1e-6)), change);
}

static void add_marks(struct grid *grid, unsigned marks)
{
    struct buffer words = {0};
    trend_put_marks(marks, &words);
    grid_printf(grid, "%.*s", SPAN_ARG(buffer_span(&words)));
    grid_end_row(grid);
    buffer_free(&words);
}

static void tabulate(const struct series *series, struct grid *grid)
{
    grid_add(grid, "date\tcount\tof\tshare\tchange\tmarks");
    grid_end_row(grid);
    for (size_t i = 0; i < series->count; i++) {
        const struct point *point = &series->points[i];
        grid_add(grid, point->day->date);
        grid_add(grid, count_text(point->count).text);
        grid_add(grid, count_text(point->denominator).text);
        grid_add(grid, percent_text(point->count, point->denominator).text);
        put_change(series, point, &grid->cells);
        grid_add(grid, "");
        add_marks(grid, point->marks);
    }
}

static void draw_heading(const struct series *series, struct span title, struct svg *chart)
{
    static const struct report no_figures; /* Only the name of the denominator is needed. */
    const struct point *last = series->last;
    struct buffer text = {0};
    buffer_printf(&text, "Share of the %s. On %s: %s, or %s of %s",
                  report_view(&no_figures, series->section, series->topic).of, last->day->date,
                  percent_text(last->count, last->denominator).text, count_text(last->count).text,
                  count_text(last->denominator).text);
    svg_heading(chart, title, buffer_span(&text));
    if (series->first != last) {
        text.size = 0;
        buffer_printf(&text, "Change since %s: ", series->first->day->date);
        put_change(series, last, &text);
        buffer_put_string(&text, " points");
        chart->y += 4;
        svg_paragraph(chart, STYLE_SHARE, buffer_span(&text), 2);
    }
    buffer_free(&text);
}

static void print_figure(const struct series *series, struct buffer *out)
{
    static const char *const id_parts[ADOPTION_TOPICS] = {[TOPIC_SPACE_IPV4] = "space_ipv4-",
                                                          [TOPIC_SPACE_IPV6] = "space_ipv6-",
                                                          [TOPIC_TAGS] = "",
                                                          [TOPIC_MAIL_TAGS] = "mail-"};
    const char *tag = series->tag == TAG_ANY ? "any" : caa_tag_name((enum caa_tag)series->tag).data;
    struct grid numbers = {0};
    struct svg chart = {0};
    char id[64];

    snprintf(id, sizeof id, "%s-%s%s", section_specs[series->section].key, id_parts[series->topic],
             tag);
    buffer_printf(&numbers.caption, "%s%s%s", tag, series->tag == TAG_ANY ? " CAA" : "",
                  population_label(series->topic));
    tabulate(series, &numbers);
    draw_heading(series, buffer_span(&numbers.caption), &chart);
    line_chart_draw(&chart, series->points, series->count);
    page_figure(id, &chart, &numbers, out);
    svg_free(&chart);
    grid_free(&numbers);
}

/* The section's own tag has a chart even if nobody uses it. */
static void print_series(const struct trend *trend, size_t section, enum topic topic, size_t tag,
                         struct buffer *out)
{
    struct series series = {.section = section, .topic = topic, .tag = tag};
    collect_points(trend, &series);
    find_outliers(&series);
    if (series.first && (series.in_use || tag == section_specs[section].tag))
        print_figure(&series, out);
    free(series.points);
}

/* A day on which every look-up failed has no point, so this is the only place that shows it. */
static void print_marked_days(const struct trend *trend, size_t section, struct buffer *out)
{
    struct grid grid = {0};
    size_t marked = 0;
    buffer_put_string(&grid.caption, "Marked days");
    grid_printf(&grid, "date\t%s\tfailed\tMX failed\tmarks", section_specs[section].unit);
    grid_end_row(&grid);
    for (const struct day *day = trend->days; day < trend->days + trend->count; day++) {
        const struct sample *sample = &day->samples[section];
        if (!sample->marks)
            continue;
        marked++;
        grid_add(&grid, day->date);
        grid_add(&grid, count_text(sample->names).text);
        for (enum topic topic = TOPIC_TAGS; topic <= TOPIC_MAIL_TAGS; topic++)
            grid_add(&grid,
                     percent_text(sample->among[topic].failed, sample->among[topic].listed).text);
        add_marks(&grid, sample->marks);
    }
    if (marked > 0)
        page_table(&grid, out);
    grid_free(&grid);
}

static void print_section(const struct trend *trend, size_t section, struct buffer *out)
{
    const struct section_spec *spec = &section_specs[section];
    page_begin_section(spec->key, spec->title, out);
    page_begin_figures(LAYOUT_ROWS, out);
    for (enum topic topic = 0; topic <= TOPIC_MAIL_TAGS; topic++) {
        if (spec->tag != TAG_UNKNOWN)
            print_series(trend, section, topic, spec->tag, out);
        print_series(trend, section, topic, TAG_ANY, out);
    }
    for (enum caa_tag tag = 0; tag < TAG_UNKNOWN; tag++)
        if (tag != spec->tag)
            print_series(trend, section, TOPIC_TAGS, tag, out);
    page_end_figures(out);
    print_marked_days(trend, section, out);
    page_end_section(out);
}

static bool has_section(const struct trend *trend, size_t section)
{
    for (size_t i = 0; i < trend->count; i++)
        if (trend->days[i].samples[section].names > 0)
            return true;
    return false;
}

void trend_print_html(const struct trend *trend, struct buffer *out)
{
    struct buffer text = {0};
    page_begin("CAA adoption over time", out);
    text_put_count(&text, trend->count, "report");
    if (trend->count > 0)
        buffer_printf(&text, ", from %s", trend->days[0].date);
    if (trend->count > 1)
        buffer_printf(&text, " to %s", trend->days[trend->count - 1].date);
    buffer_put_char(&text, '.');
    page_paragraph(&text, out);
    for (size_t section = 0; section < SECTION_ALL; section++)
        if (has_section(trend, section))
            print_section(trend, section, out);
    page_end(terms, out);
}
