/* What all formats of tables share: the header, the shown fields, and times as text. */
#include "output/format/table.h"

void time_to_text(time_t time, char text[TIME_TEXT_SIZE])
{
    struct tm parts = {0};
    char terminated[TIME_TEXT_SIZE + 1] = "";
    gmtime_r(&time, &parts);
    strftime(terminated, sizeof terminated, "%Y-%m-%dT%H:%M:%SZ", &parts);
    memcpy(text, terminated, TIME_TEXT_SIZE);
}

struct span table_time(struct table *table, uint64_t time)
{
    /* A prime, so that a time and the same time 8 hours on do not share a place. */
    size_t place = time % COUNT_OF(table->recent_times);
    if (table->recent_times[place].time != time) {
        table->recent_times[place].time = time;
        time_to_text((time_t)time, table->recent_times[place].text);
    }
    return (struct span){table->recent_times[place].text, TIME_TEXT_SIZE};
}

void table_begin(struct table *table, struct buffer *out)
{
    buffer_put(out, table->format->opening);
    if (table->format->header)
        table->format->header(table, out);
}

void table_write_fields(struct table *table, const struct field *fields, size_t count,
                        const struct span *kept, struct buffer *out)
{
    if (out) {
        table->format->row(table, fields, count, kept, out);
        return;
    }
    table->fields.count = 0;
    for (const struct field *field = fields; field < fields + count; field++)
        if (table_shows(table, field))
            table->fields.names[table->fields.count++] = field->name;
}

void table_free(struct table *table)
{
    buffer_free(&table->scratch);
}
