#include "output/report/comparison.h"

#include <stdio.h>
#include <stdlib.h>

#include "output/format/text.h"
#include "output/report/parts.h"
#include "output/report/wording.h"
#include "parsers/base/memory.h"
#include "parsers/base/text.h"

#define WHOLE_LABEL "whole list"

/* The field's name in a title. A kept column without a heading keeps its "keep." prefix. */
static const char *subject_of(const struct report *report, enum breakdown_kind kind)
{
    if (kind == BY_RANK)
        return "rank";
    const char *field = report->breakdowns[kind].field;
    const char *column = field + (strncmp(field, "keep.", strlen("keep.")) ? 0 : strlen("keep."));
    return column[strspn(column, "0123456789")] ? column : field;
}

/* Release with free(). */
static char *label_of(enum breakdown_kind kind, const struct part *part)
{
    if (kind == BY_RANK)
        return memory_printf("top %s", count_text(strtoull(part->key, NULL, 10)).text);
    struct span shown = text_excerpt(span_of(part->key));
    return memory_printf("%.*s%s", SPAN_ARG(shown), part->key[shown.size] ? "..." : "");
}

static void add_headings(const struct report *report, const char *field, size_t section,
                         struct grid *grid)
{
    const char *tag = caa_tag_name(section_specs[section].tag).data;
    bool has_excluded = report_outcome(report, section, OUTCOME_EXCLUDED) > 0;
    grid_add(grid, field);
    for (enum topic topic = 0; topic <= TOPIC_SPACE_IPV6; topic++)
        if (report_shows_adoption(report, section, topic))
            grid_printf(grid, "%s\tof these, %s", report_view(report, section, topic).unit, tag);
    grid_printf(grid, "listed\tfailed%s", has_excluded ? "\texcluded" : "");
    grid_printf(grid, "counted\tany CAA\t%s", tag);
    if (section_has_topic(report, section, TOPIC_COMBINATIONS))
        grid_add(grid, "issue(wild)\tTLS only");
    if (section_has_topic(report, section, TOPIC_MAIL_TAGS))
        grid_printf(grid, "with MX\tof these, %s", tag);
    grid_end_row(grid);
}

static void add_share(const struct figure_view *view, struct span word, struct grid *grid)
{
    grid_add(grid, percent_text(figure_count(view->figure, word, COLUMN_TOTAL), view->total).text);
}

static void add_population(const struct report *report, size_t section, enum topic topic,
                           struct grid *grid)
{
    struct figure_view view = report_view(report, section, topic);
    grid_add(grid, count_text(view.total).text);
    add_share(&view, caa_tag_name(section_specs[section].tag), grid);
}

/* `whole` decides which columns there are. */
static void add_row(const struct report *whole, const struct report *report, const char *label,
                    size_t section, struct grid *grid)
{
    struct span tag = caa_tag_name(section_specs[section].tag);
    struct figure_view view = report_view(report, section, TOPIC_TAGS);
    grid_add(grid, label);
    for (enum topic topic = 0; topic <= TOPIC_SPACE_IPV6; topic++)
        if (report_shows_adoption(whole, section, topic))
            add_population(report, section, topic, grid);
    grid_add(grid, count_text(report_names(report, section)).text);
    grid_add(grid, count_text(report_outcome(report, section, OUTCOME_FAILED)).text);
    if (report_outcome(whole, section, OUTCOME_EXCLUDED) > 0)
        grid_add(grid, count_text(report_outcome(report, section, OUTCOME_EXCLUDED)).text);
    grid_add(grid, count_text(view.total).text);
    grid_add(grid, percent_text(view.with_caa, view.total).text);
    add_share(&view, tag, grid);
    if (section_has_topic(report, section, TOPIC_COMBINATIONS)) {
        view = report_view(report, section, TOPIC_COMBINATIONS);
        for (enum combination combination = 0; combination < COMBINATION_COUNT; combination++)
            add_share(&view, combination_words.names[combination], grid);
    }
    if (section_has_topic(report, section, TOPIC_MAIL_TAGS))
        add_population(report, section, TOPIC_MAIL_TAGS, grid);
    grid_end_row(grid);
}

bool comparison_tabulate(const struct report *report, enum breakdown_kind kind, size_t section,
                         struct grid *grid)
{
    const struct breakdown *breakdown = &report->breakdowns[kind];
    if (!breakdown->field || section_specs[section].tag == TAG_UNKNOWN)
        return false;
    buffer_printf(&grid->caption, "Adoption by %s; counted are the %s", subject_of(report, kind),
                  report_view(report, section, TOPIC_TAGS).of);
    if (parts_named_count(breakdown) < breakdown->count)
        buffer_printf(&grid->caption, "; the largest %d of %s groups, and the rest as one",
                      GROUPS_MAX, count_text(breakdown->distinct).text);
    add_headings(report, subject_of(report, kind), section, grid);
    for (size_t i = 0; i < breakdown->count; i++) {
        char *label = label_of(kind, &breakdown->parts[i]);
        if (report_names(&breakdown->parts[i].report, section) > 0)
            add_row(report, &breakdown->parts[i].report, label, section, grid);
        free(label);
    }
    add_row(report, report, WHOLE_LABEL, section, grid);
    return true;
}

/* A part with no names to count has no share, and so no line. */
static void add_line(const struct report *report, const char *label, size_t section,
                     enum topic topic, struct figure *figure)
{
    struct figure_view tags = report_view(report, section, topic);
    struct span tag = caa_tag_name(section_specs[section].tag);
    uint64_t counts[COLUMN_COUNT] = {[COLUMN_TOTAL] = tags.total};
    for (enum figure_column column = COLUMN_OWN; column <= COLUMN_INHERITED; column++)
        counts[column] = figure_count(tags.figure, tag, column);
    if (tags.total > 0)
        figure_add(figure, span_of(label), counts, GROUPS_MAX);
}

struct figure_view comparison_view(const struct report *report, enum breakdown_kind kind,
                                   size_t section, enum topic topic, struct figure *figure)
{
    static const struct topic_spec spec = {
        .heading = "group",
        .columns =
            1U << COLUMN_TOTAL | 1U << COLUMN_OWN | 1U << COLUMN_ALIASED | 1U << COLUMN_INHERITED,
        .shows_caa_share = true,
    };
    const struct breakdown *breakdown = &report->breakdowns[kind];
    for (size_t i = 0; i < parts_named_count(breakdown); i++) {
        char *label = label_of(kind, &breakdown->parts[i]);
        add_line(&breakdown->parts[i].report, label, section, topic, figure);
        free(label);
    }
    if (parts_named_count(breakdown) < breakdown->count)
        figure->distinct = breakdown->distinct;
    if (kind == BY_VALUE)
        figure_finish(figure, GROUPS_MAX);
    else if (breakdown->parts[breakdown->count - 1].report.rows < report->rows)
        add_line(report, WHOLE_LABEL, section, topic, figure);

    struct figure_view view = report_view(report, section, topic);
    view.figure = figure;
    view.spec = &spec;
    view.compared = caa_tag_name(section_specs[section].tag).data;
    snprintf(view.title, sizeof view.title, "%s%s%s by %s", view.compared, population_label(topic),
             topic == TOPIC_TAGS ? "" : ",", subject_of(report, kind));
    return view;
}
