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

static bool take_line(const json_t *figure, struct span word, uint64_t limit, uint64_t *count)
{
    const json_t *line = json_object_get(json_object_get(figure, "values"), word.data);
    return take_count(line, column_words.names[COLUMN_TOTAL].data, limit, count);
}

static bool take_adoption(const json_t *figure, uint64_t names, struct adoption *adoption)
{
    adoption->known = take_count(figure, "denominator", names, &adoption->denominator);
    for (enum caa_tag tag = 0; tag < TAG_UNKNOWN; tag++)
        adoption->known &=
            take_line(figure, caa_tag_name(tag), adoption->denominator, &adoption->counts[tag]);
    return adoption->known;
}

static const json_t *figure_of(const json_t *section, enum topic topic)
{
    return json_object_get(section, topic_specs[topic].key);
}

static bool take_sample(const json_t *section, struct sample *sample)
{
    struct adoption *base = &sample->among[AMONG_BASE], *mail = &sample->among[AMONG_MAIL_DOMAINS];
    if (!take_count(section, "names", UINT64_MAX, &sample->names) ||
        !take_line(figure_of(section, TOPIC_OUTCOMES), outcome_words.names[OUTCOME_FAILED],
                   sample->names, &base->failed) ||
        !take_adoption(figure_of(section, TOPIC_TAGS), sample->names, base))
        return false;
    if (!take_line(figure_of(section, TOPIC_MAIL), mail_words.names[MAIL_ERROR], sample->names,
                   &mail->failed))
        mail->failed = 0; /* The word has a line only if it occurs. */
    if (!take_line(figure_of(section, TOPIC_OUTCOMES), outcome_words.names[OUTCOME_EXCLUDED],
                   sample->names, &sample->excluded))
        sample->excluded = 0; /* So too here. */
    const json_t *mail_tags = figure_of(section, TOPIC_MAIL_TAGS);
    return !mail_tags || take_adoption(mail_tags, sample->names, mail);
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

/* A member of a report's `top` or `groups` will do too, though it has no `schema`. */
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
        if (section && !take_sample(section, &day.samples[i]))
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
