#include "output/trend/reader.h"

#include "output/format/json_values.h"
#include "output/report/topics.h"
#include "parsers/base/memory.h"

enum { SECONDS_A_DAY = 24 * 60 * 60 };

/* Whether `object` has a count of at most `limit` there. */
static bool take_count(const json_t *object, const char *key, uint64_t limit, uint64_t *count)
{
    const json_t *value = json_object_get(object, key);
    *count = (uint64_t)json_integer_value(value);
    return json_is_integer(value) && json_integer_value(value) >= 0 && *count <= limit;
}

static const json_t *line_of(const json_t *section, enum topic topic, struct span word)
{
    const json_t *figure = json_object_get(section, topic_specs[topic].key);
    return json_object_get(json_object_get(figure, "values"), word.data);
}

/* 0 if there is no such line, as for a word that does not occur. */
static uint64_t count_of(const json_t *line, enum figure_column column)
{
    return json_get_count(line, column_words.names[column].data);
}

static uint64_t count_outcome(const json_t *section, enum name_outcome outcome)
{
    return count_of(line_of(section, TOPIC_OUTCOMES, outcome_words.names[outcome]), COLUMN_TOTAL);
}

/* Reports before version 2.0 lack `any_caa`, so for names it is summed from other figures. */
static void take_totals(const json_t *section, size_t request, enum topic topic,
                        struct adoption *adoption)
{
    const json_t *figure = json_object_get(section, topic_specs[topic].key);
    uint64_t *any = &adoption->counts[TAG_ANY];
    adoption->listed = json_get_count(section, "names");
    if (topic == TOPIC_TAGS) {
        adoption->failed = count_outcome(section, OUTCOME_FAILED);
        for (enum name_outcome outcome = 0; outcome_is_in_base(outcome, request); outcome++)
            *any += outcome_has_caa(outcome) ? count_outcome(section, outcome) : 0;
    } else if (topic == TOPIC_MAIL_TAGS) {
        adoption->failed =
            count_of(line_of(section, TOPIC_MAIL, mail_words.names[MAIL_ERROR]), COLUMN_TOTAL);
        for (enum figure_column column = COLUMN_OWN; column <= COLUMN_INHERITED; column++)
            *any += count_of(line_of(section, TOPIC_MAIL, mail_words.names[MAIL_MX]), column);
    } else {
        adoption->failed = json_get_count(figure, "failed");
        adoption->listed = adoption->failed + json_get_count(figure, "denominator");
        *any = json_get_count(figure, "any_caa");
    }
}

/* False if the figure is damaged. Only `tags` is in every report. */
static bool take_adoption(const json_t *section, size_t request, enum topic topic,
                          struct adoption *adoption)
{
    const json_t *figure = json_object_get(section, topic_specs[topic].key);
    if (!figure)
        return topic != TOPIC_TAGS;
    take_totals(section, request, topic, adoption);
    adoption->known = take_count(figure, "denominator", adoption->listed, &adoption->denominator) &&
                      adoption->failed <= adoption->listed &&
                      adoption->counts[TAG_ANY] <= adoption->denominator;
    for (enum caa_tag tag = 0; tag < TAG_UNKNOWN; tag++)
        adoption->known &= take_count(line_of(section, topic, caa_tag_name(tag)),
                                      column_words.names[COLUMN_TOTAL].data, adoption->denominator,
                                      &adoption->counts[tag]);
    return adoption->known;
}

static bool take_sample(const json_t *section, size_t request, struct sample *sample)
{
    for (enum topic topic = 0; topic <= TOPIC_MAIL_TAGS; topic++)
        if (!take_adoption(section, request, topic, &sample->among[topic]))
            return false;
    sample->excluded = count_outcome(section, OUTCOME_EXCLUDED);
    sample->has_sketch = sketch_parse(&sample->sketch, json_get_text(section, "names_sketch"));
    return take_count(section, "names", UINT64_MAX, &sample->names) &&
           line_of(section, TOPIC_OUTCOMES, outcome_words.names[OUTCOME_FAILED]);
}

static bool take_date(const char *text, struct day *day)
{
    struct tm parts = {0};
    const char *zone = text ? strptime(text, "%Y-%m-%dT%T", &parts) : NULL;
    if (!zone || strcmp(zone, "Z") != 0)
        return false;
    time_t time = timegm(&parts);
    day->number = time / SECONDS_A_DAY;
    return time > 0 && strftime(day->date, sizeof day->date, "%Y-%m-%d", &parts) > 0;
}

static bool refuse(const char *name, const char *key, struct fault *fault)
{
    return fault_fail(fault,
                      "%s: \"%s\" is missing or not as in a report; give a file that "
                      "caascan report -f json wrote",
                      name, key);
}

/* Also accepts a member of a report's `top` or `groups`, which has no `schema`. */
static bool take_report(struct trend *trend, const json_t *report, const char *name,
                        struct console *console, struct fault *fault)
{
    const json_t *sections = json_object_get(report, "sections");
    const json_t *first = json_object_get(report, "first_checked_at");
    struct day day = {0};
    if (!json_is_object(sections))
        return refuse(name, "sections", fault);
    if (json_get_count(report, "schema") > REPORT_SCHEMA)
        return fault_fail(fault, "%s: the report has a later schema; use a later caascan", name);
    if (json_is_null(first)) {
        console_warn(console, "%s: the report has no look-ups, and so no date; it is left out",
                     name);
        return true;
    }
    if (!take_date(json_string_value(first), &day))
        return refuse(name, "first_checked_at", fault);

    bool incomplete = json_is_false(json_object_get(json_object_get(report, "shards"), "complete"));
    for (size_t i = 0; i < SECTION_ALL; i++) {
        const json_t *section = json_object_get(sections, section_specs[i].key);
        if (section && !take_sample(section, i, &day.samples[i]))
            return refuse(name, section_specs[i].key, fault);
        day.samples[i].marks = section && incomplete ? 1U << MARK_MISSING_SHARDS : 0;
    }
    day.source = memory_printf("%s", name);
    ARRAY_APPEND(trend->days, trend->count, day);
    return true;
}

bool trend_read(struct trend *trend, const char *path, struct console *console, struct fault *fault)
{
    struct source *source = source_open(path, NULL, fault);
    if (!source)
        return false;
    while (!fault->kind && source_next_member(source, fault)) {
        json_error_t error;
        json_t *report = json_read_object(source, &error, fault);
        if (!report)
            fault_fail(fault,
                       "%s: line %d: %s; give a whole file that caascan report -f json wrote",
                       source_name(source), error.line, error.text);
        else if (!fault->kind)
            take_report(trend, report, source_name(source), console, fault);
        json_decref(report);
    }
    source_close(source);
    return !fault->kind;
}
