/* The trend for programs: a row for each day, request and tag. */
#include <stdio.h>

#include "output/report/topics.h"
#include "output/trend/trend.h"

/* In the order of the columns. Add at the end. */
enum trend_field {
    TREND_DATE,
    TREND_REQUEST,
    TREND_TAG,
    TREND_COUNT, /* With its denominator and share. */
    TREND_NAMES = TREND_COUNT + 3,
    TREND_FAILED,
    TREND_MARKS,
    TREND_MAIL_COUNT,
    TREND_FIELD_COUNT = TREND_MAIL_COUNT + 3,
};

// clang-format off
static const char *const field_names[TREND_FIELD_COUNT] = {
    [TREND_DATE] = "date",
    [TREND_REQUEST] = "request",
    [TREND_TAG] = "tag",
    [TREND_COUNT] = "count", "denominator", "share",
    [TREND_NAMES] = "names",
    [TREND_FAILED] = "failed",
    [TREND_MARKS] = "marks",
    [TREND_MAIL_COUNT] = "mail_count", "mail_denominator", "mail_share",
};
// clang-format on

enum { SHARE_TEXT_SIZE = 32 };

/* Fills three values. The last points into `text`. */
static void describe(const struct adoption *adoption, enum caa_tag tag, struct value *values,
                     char text[SHARE_TEXT_SIZE])
{
    if (!adoption->known)
        return;
    values[0] = value_number(adoption->counts[tag]);
    values[1] = value_number(adoption->denominator);
    if (adoption->denominator > 0) {
        snprintf(text, SHARE_TEXT_SIZE, "%.15g",
                 (double)adoption->counts[tag] / (double)adoption->denominator);
        values[2] = value_of(VALUE_NESTED, span_of(text));
    }
}

static void write_row(struct table *table, const struct day *day, size_t section, enum caa_tag tag,
                      struct buffer *out)
{
    const struct sample *sample = &day->samples[section];
    struct buffer marks = {0};
    char share[SHARE_TEXT_SIZE], mail_share[SHARE_TEXT_SIZE];
    trend_put_marks(sample->marks, &marks);
    struct value values[TREND_FIELD_COUNT] = {
        [TREND_DATE] = value_of(VALUE_WORD, span_of(day->date)),
        [TREND_REQUEST] = value_of(VALUE_WORD, span_of(section_specs[section].key)),
        [TREND_TAG] = value_of(VALUE_WORD, caa_tag_name(tag)),
        [TREND_NAMES] = value_number(sample->names),
        [TREND_FAILED] = value_number(sample->among[AMONG_BASE].failed),
        [TREND_MARKS] = value_of(VALUE_LIST, buffer_span(&marks)),
    };
    describe(&sample->among[AMONG_BASE], tag, &values[TREND_COUNT], share);
    describe(&sample->among[AMONG_MAIL_DOMAINS], tag, &values[TREND_MAIL_COUNT], mail_share);
    table_write(table, values, NULL, out);
    buffer_free(&marks);
}

void trend_print_rows(const struct trend *trend, const struct format *format, struct buffer *out)
{
    struct table table = {.format = format, .fields = {field_names, TREND_FIELD_COUNT}};
    struct span between = SPAN_NONE;
    table_begin(&table, out);
    for (size_t i = 0; i < trend->count; i++) {
        for (size_t section = 0; section < SECTION_ALL; section++) {
            if (trend->days[i].samples[section].names == 0)
                continue;
            for (enum caa_tag tag = 0; tag < TAG_UNKNOWN; tag++) {
                buffer_put(out, between);
                write_row(&table, &trend->days[i], section, tag, out);
                between = format->between;
            }
        }
    }
    buffer_put(out, format->closing);
    table_free(&table);
}
