/* The trend for programs: a row for each day, request and tag. */
#include <stdio.h>

#include "output/report/topics.h"
#include "output/trend/trend.h"

/* The values of one tag in one adoption topic. `share` points into `text`. */
struct cells {
    struct value count, denominator, share;
    char text[32];
};

static void fill_cells(struct cells *cells, const struct adoption *adoption, size_t tag)
{
    cells->count = adoption->known ? value_number(adoption->counts[tag]) : NO_VALUE;
    cells->denominator = adoption->known ? value_number(adoption->denominator) : NO_VALUE;
    cells->share = NO_VALUE;
    if (adoption->denominator > 0) {
        snprintf(cells->text, sizeof cells->text, "%.15g",
                 (double)adoption->counts[tag] / (double)adoption->denominator);
        cells->share = value_of(VALUE_NESTED, span_of(cells->text));
    }
}

/* Add fields at the end. */
static void write_row(struct table *table, const struct day *day, size_t section, size_t tag,
                      struct buffer *out)
{
    const struct sample *sample = &day->samples[section];
    struct cells cells[ADOPTION_TOPICS];
    struct buffer marks = {0};
    for (size_t topic = 0; topic < ADOPTION_TOPICS; topic++)
        fill_cells(&cells[topic], &sample->among[topic], tag);
    trend_put_marks(sample->marks, &marks);
    const struct field fields[] = {
        {"date", ALWAYS, value_of(VALUE_WORD, span_of(day->date))},
        {"request", ALWAYS, value_of(VALUE_WORD, span_of(section_specs[section].key))},
        {"tag", ALWAYS,
         value_of(VALUE_WORD, tag == TAG_ANY ? SPAN("(any)") : caa_tag_name((enum caa_tag)tag))},
        {"count", ALWAYS, cells[TOPIC_TAGS].count},
        {"denominator", ALWAYS, cells[TOPIC_TAGS].denominator},
        {"share", ALWAYS, cells[TOPIC_TAGS].share},
        {"names", ALWAYS, value_number(sample->names)},
        {"failed", ALWAYS, value_number(sample->among[TOPIC_TAGS].failed)},
        {"marks", ALWAYS, value_of(VALUE_LIST, buffer_span(&marks))},
        {"mail_count", ALWAYS, cells[TOPIC_MAIL_TAGS].count},
        {"mail_denominator", ALWAYS, cells[TOPIC_MAIL_TAGS].denominator},
        {"mail_share", ALWAYS, cells[TOPIC_MAIL_TAGS].share},
        {"space_ipv4_count", ALWAYS, cells[TOPIC_SPACE_IPV4].count},
        {"space_ipv4_denominator", ALWAYS, cells[TOPIC_SPACE_IPV4].denominator},
        {"space_ipv4_share", ALWAYS, cells[TOPIC_SPACE_IPV4].share},
        {"space_ipv6_count", ALWAYS, cells[TOPIC_SPACE_IPV6].count},
        {"space_ipv6_denominator", ALWAYS, cells[TOPIC_SPACE_IPV6].denominator},
        {"space_ipv6_share", ALWAYS, cells[TOPIC_SPACE_IPV6].share},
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
            for (size_t tag = 0; tag <= TAG_ANY; tag++) {
                buffer_put(out, between);
                write_row(&table, &trend->days[i], section, tag, out);
                between = format->between;
            }
        }
    }
    buffer_put(out, format->closing);
    table_free(&table);
}
