#include "output/table.h"

const struct format *format_named(struct span name)
{
    static const struct format *const formats[] = {&format_csv, &format_jsonl, &format_json};
    if (span_equal_nocase(name, SPAN("ndjson")))
        return &format_jsonl;
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (span_equal_nocase(name, span_of(formats[i]->name)))
            return formats[i];
    return NULL;
}

static struct span extension_of(struct span path)
{
    const char *dot = memrchr(path.data, '.', path.size);
    struct span extension = dot ? span_skip(path, (size_t)(dot + 1 - path.data)) : SPAN_NONE;
    return span_has(extension, '/') ? SPAN_NONE : extension;
}

bool path_is_gzip(const char *path)
{
    return span_equal_nocase(extension_of(span_of(path)), SPAN("gz"));
}

struct span path_format_extension(const char *path)
{
    return extension_of((struct span){path, strlen(path) - (path_is_gzip(path) ? 3 : 0)});
}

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

void table_free(struct table *table)
{
    buffer_free(&table->scratch);
}
