/* Reads JSON Lines and JSON arrays. In JSON Lines a broken line is one invalid row. In other JSON
 * nothing shows where the next record starts, so broken structure is a fault. */
#include "parsers/format/json.h"
#include "parsers/list/json_sample.h"
#include "parsers/list/layouts.h"

/* `text` from its first line that is neither blank nor a comment. */
static struct span significant(struct span text)
{
    struct span rest = text;
    struct span line;
    return line_take(&rest, &line) ? span_skip(text, (size_t)(line.data - text.data)) : SPAN("");
}

/* `[2001:db8::1]` and `{a}@a.example` start with a bracket too. */
bool json_detect(const struct list_reader *reader)
{
    struct span text = significant(reader->unread);
    if (text.size == 0 || !text_is_one_of(text.data[0], "[{"))
        return false;
    struct span inside = span_skip(text, 1);
    inside = text_skip(inside, " \t\n");
    if (inside.size == 0)
        return true;
    if (text.data[0] == '{')
        return text_is_one_of(inside.data[0], "\"}") && !span_starts_with(inside, SPAN("}@")) &&
               !cell_is_array(text_trim(text_before(text, "\n")));
    struct span after_number = text_skip(inside, "0123456789");
    return text_is_one_of(inside.data[0], "\"{[]") || span_starts_with(inside, SPAN("null")) ||
           span_starts_with(inside, SPAN("NaN")) || span_starts_with(after_number, SPAN(","));
}

/* Why `line` is not exactly one record, or NULL. */
static const char *line_problem(struct span line)
{
    struct json_reader json = {.limit = RECORD_MAX, .place = JSON_ARRAY_START};
    struct record record;
    bool whole = json_next(&json, &line, &record) == SPLIT_RECORD && line.size == 0;
    json_free(&json);
    if (whole)
        return NULL;
    return json.problem ? json.problem : "the line is not one JSON record";
}

static bool is_json_lines(const struct list_reader *reader)
{
    struct span rest = reader->sample;
    struct span line;
    return line_take(&rest, &line) && line.data[0] == '{' &&
           line.size <= reader_record_max(reader) && !line_problem(line);
}

/* If a pipe pauses, the column is chosen from the records so far. */
static enum source_flow poll_or_flush(struct list_reader *reader, struct json_sample *sample,
                                      struct span *text)
{
    if (json_sample_can_flush(sample)) {
        enum source_flow flow = reader_poll(reader, reader_sample_wait_ms(reader), text);
        if (flow != FLOW_IDLE)
            return flow;
        if (!json_sample_flush(sample, false))
            return FLOW_FAULT;
    }
    return reader_poll(reader, -1, text);
}

static bool add_line(void *context, const struct record *line)
{
    struct record record = *line;
    record.text = text_trim(line->text);
    if (line_is_skipped(record.text) && !line->too_long)
        return true;
    return json_sample_add(context, &record, (struct json_origin){0},
                           line->too_long ? NULL : line_problem(record.text));
}

static bool read_lines(struct list_reader *reader, struct json_sample *sample)
{
    struct line_splitter lines = {.limit = reader_record_max(reader)};
    enum source_flow flow = FLOW_BYTES;
    for (struct span text; (flow = poll_or_flush(reader, sample, &text)) == FLOW_BYTES;)
        if (!lines_feed(&lines, text, add_line, sample))
            break;
    bool ok = flow == FLOW_END && lines_finish(&lines, add_line, sample);
    buffer_free(&lines.held);
    return ok;
}

static bool read_values(struct list_reader *reader, struct json_sample *sample)
{
    struct json_reader json = {.limit = reader_record_max(reader), .opens = true};
    struct record record;
    enum source_flow flow = FLOW_BYTES;
    bool going = true;

    struct span start = significant(reader->unread);
    json.lines = lines_count(span_head(reader->unread, reader->unread.size - start.size));
    reader->unread = start;
    for (struct span text;
         going && !json.problem && (flow = poll_or_flush(reader, sample, &text)) == FLOW_BYTES;)
        while (going && json_next(&json, &text, &record) == SPLIT_RECORD)
            going = json_sample_add(sample, &record, json.origin, NULL);
    if (flow == FLOW_END && json_finish(&json, &record) == SPLIT_RECORD)
        going = json_sample_add(sample, &record, json.origin, NULL);
    json_free(&json);
    if (json.problem)
        return reader_fail(reader, json.lines + 1, json.problem);
    return going && flow == FLOW_END;
}

bool json_read(struct list_reader *reader)
{
    bool by_line = is_json_lines(reader);
    struct json_sample *sample = json_sample_create(reader, by_line ? "JSON Lines" : "JSON");
    bool ok = (by_line ? read_lines(reader, sample) : read_values(reader, sample)) &&
              json_sample_flush(sample, true);
    json_sample_destroy(sample);
    return ok;
}
