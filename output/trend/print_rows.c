/* The trend for programs: a row for each day, request and tag. */
#include <stdio.h>

#include "output/report/topics.h"
#include "output/trend/trend.h"

enum { SHARE_TEXT_SIZE = 32 };

/* The value points into `text`. */
static struct value share_of(const struct adoption *adoption, enum caa_tag tag,
                             char text[SHARE_TEXT_SIZE])
{
    if (adoption->denominator == 0)
        return NO_VALUE;
    snprintf(text, SHARE_TEXT_SIZE, "%.15g",
             (double)adoption->counts[tag] / (double)adoption->denominator);
    return value_of(VALUE_NESTED, span_of(text));
}

/* Add fields at the end. */
static void write_row(struct table *table, const struct day *day, size_t section, enum caa_tag tag,
                      struct buffer *out)
{
    const struct sample *sample = &day->samples[section];
    const struct adoption *base = &sample->among[AMONG_BASE];
    const struct adoption *mail = &sample->among[AMONG_MAIL_DOMAINS];
    struct buffer marks = {0};
    char share[SHARE_TEXT_SIZE], mail_share[SHARE_TEXT_SIZE];
    trend_put_marks(sample->marks, &marks);
    const struct field fields[] = {
        {"date", ALWAYS, value_of(VALUE_WORD, span_of(day->date))},
        {"request", ALWAYS, value_of(VALUE_WORD, span_of(section_specs[section].key))},
        {"tag", ALWAYS, value_of(VALUE_WORD, caa_tag_name(tag))},
        {"count", ALWAYS, value_number(base->counts[tag])},
        {"denominator", ALWAYS, value_number(base->denominator)},
        {"share", ALWAYS, share_of(base, tag, share)},
        {"names", ALWAYS, value_number(sample->names)},
        {"failed", ALWAYS, value_number(base->failed)},
        {"marks", ALWAYS, value_of(VALUE_LIST, buffer_span(&marks))},
        {"mail_count", ALWAYS, mail->known ? value_number(mail->counts[tag]) : NO_VALUE},
        {"mail_denominator", ALWAYS, mail->known ? value_number(mail->denominator) : NO_VALUE},
        {"mail_share", ALWAYS, share_of(mail, tag, mail_share)},
    };
    table_write_fields(table, fields, COUNT_OF(fields), NULL, out);
    buffer_free(&marks);
}

void trend_print_rows(const struct trend *trend, const struct format *format, struct buffer *out)
{
    struct table table = {.format = format};
    struct span between = SPAN_NONE;
    write_row(&table, &(struct day){0}, 0, 0, NULL);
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
