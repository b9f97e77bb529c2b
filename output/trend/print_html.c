/* The trend as one page, with a chart for each request and each tag that is in use. */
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
    enum population population;
    enum caa_tag tag;
    struct point *points;
    size_t count;
    bool in_use;
};

static void gather(const struct trend *trend, struct series *series)
{
    unsigned no_matter = series->population == AMONG_BASE ? 1U << MARK_MANY_MX_FAILURES : 0;
    series->points = memory_new(trend->count, sizeof *series->points);
    for (const struct day *day = trend->days; day < trend->days + trend->count; day++) {
        const struct sample *sample = &day->samples[series->section];
        const struct adoption *adoption = &sample->among[series->population];
        if (adoption->denominator > 0)
            series->points[series->count++] =
                (struct point){day, adoption->counts[series->tag], adoption->denominator,
                               sample->marks & ~no_matter};
        series->in_use |= adoption->counts[series->tag] > 0;
    }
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
    grid_add(grid, "date\tcount\tof\tshare\tmarks");
    grid_end_row(grid);
    for (size_t i = 0; i < series->count; i++) {
        const struct point *point = &series->points[i];
        grid_add(grid, point->day->date);
        grid_add(grid, count_text(point->count).text);
        grid_add(grid, count_text(point->denominator).text);
        grid_add(grid, percent_text(point->count, point->denominator).text);
        add_marks(grid, point->marks);
    }
}

static void print_figure(const struct series *series, struct buffer *out)
{
    const struct section_spec *spec = &section_specs[series->section];
    const struct point *last = &series->points[series->count - 1];
    const char *tag = caa_tag_name(series->tag).data;
    bool of_mail = series->population == AMONG_MAIL_DOMAINS;
    struct grid numbers = {0};
    struct buffer note = {0};
    struct svg chart = {0};
    char id[64];

    snprintf(id, sizeof id, "%s-%s%s", spec->key, of_mail ? "mail-" : "", tag);
    buffer_printf(&numbers.caption, "%s%s", tag, of_mail ? " among mail domains" : "");
    buffer_printf(&note, "Share of the %s%s. On %s%s: %s, or %s of %s",
                  of_mail ? spec->unit : spec->base, of_mail ? MAIL_BASE : "", last->day->date,
                  last->marks ? " (marked)" : "", percent_text(last->count, last->denominator).text,
                  count_text(last->count).text, count_text(last->denominator).text);
    tabulate(series, &numbers);
    svg_heading(&chart, buffer_span(&numbers.caption), buffer_span(&note));
    line_chart_draw(&chart, series->points, series->count);
    page_figure(id, &chart, &numbers, out);
    svg_free(&chart);
    buffer_free(&note);
    grid_free(&numbers);
}

/* The section's own tag has a chart even if nobody uses it. */
static void print_series(const struct trend *trend, struct series series, struct buffer *out)
{
    gather(trend, &series);
    if (series.count > 0 && (series.in_use || series.tag == section_specs[series.section].subject))
        print_figure(&series, out);
    free(series.points);
}

/* A day on which every look-up failed has no point, so this is the only place that shows it. */
static void print_marked_days(const struct trend *trend, size_t section, struct buffer *out)
{
    struct grid grid = {0};
    size_t marked = 0;
    buffer_put_string(&grid.caption, "Marked days, which the lines leave out");
    grid_printf(&grid, "date\t%s\tfailed\tMX failed\tmarks", section_specs[section].unit);
    grid_end_row(&grid);
    for (const struct day *day = trend->days; day < trend->days + trend->count; day++) {
        const struct sample *sample = &day->samples[section];
        if (!sample->marks)
            continue;
        marked++;
        grid_add(&grid, day->date);
        grid_add(&grid, count_text(sample->names).text);
        for (const struct adoption *of = sample->among; of < sample->among + POPULATION_COUNT; of++)
            grid_add(&grid, percent_text(of->failed, of->known ? sample->names : 0).text);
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
    for (enum population among = 0; among < POPULATION_COUNT && spec->subject != TAG_UNKNOWN;
         among++)
        print_series(trend, (struct series){section, among, spec->subject, NULL, 0, false}, out);
    for (enum caa_tag tag = 0; tag < TAG_UNKNOWN; tag++)
        if (tag != spec->subject)
            print_series(trend, (struct series){section, AMONG_BASE, tag, NULL, 0, false}, out);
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
    say_count(trend->count, "report", &text);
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
