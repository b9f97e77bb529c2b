#include "parsers/format/json.h"

/* Follows one byte between records. True if it starts one. */
static bool starts_record(struct json_reader *json, char c)
{
    enum json_place place = json->place;
    if (json_is_space(c))
        json->lines += c == '\n';
    else if (json->opened > 0)
        return c != ',';
    else if (c == '[' && place == JSON_OUTSIDE)
        json->place = JSON_ARRAY_START;
    else if (c == ']' && place != JSON_OUTSIDE)
        json->place = JSON_OUTSIDE;
    else if (c == ',' && place == JSON_AFTER_ELEMENT)
        json->place = JSON_AFTER_COMMA;
    else if (place == JSON_AFTER_ELEMENT)
        json->problem = "a ',' or ']' is missing after a JSON value";
    else if (c == ',' || c == ']' || c == '}')
        json->problem = "a JSON value is missing";
    else
        return true;
    return false;
}

/* Follows the byte at `offset` of a record. True if it closes a string or bracket at its top. */
static bool closes_value(struct json_reader *json, char c, size_t offset)
{
    if (json->in_string) {
        if (c == '\n')
            json->problem = "a JSON string is not closed on its line";
        json->in_string = json->escaped || c != '"';
        json->escaped = !json->escaped && c == '\\';
        return !json->in_string && json->depth == 0;
    }
    json->lines += c == '\n';
    json->in_string = c == '"';
    if (c == '[' || c == '{') {
        json->head_size = json->head_size == 0 ? offset + 1 : json->head_size;
        json->arrays += c == '[';
        if (++json->depth + json->opened > JSON_DEPTH_MAX)
            json->problem = "JSON is nested more than 64 deep";
    }
    json->arrays -= c == ']' && json->arrays > 0;
    return (c == ']' || c == '}') && --json->depth == 0;
}

static bool in_literal(const struct json_reader *json)
{
    return json->depth == 0 && !json->in_string;
}

/* The size of the start of `bytes` that belongs to the record, and whether that ends it. A member
 * of an opened object has a key and a value, so there only a comma or bracket ends one. */
static size_t follow_record(struct json_reader *json, struct span bytes, bool *ended)
{
    size_t size = 0;
    for (*ended = false; !*ended && !json->problem && size < bytes.size;) {
        char c = bytes.data[size];
        *ended = in_literal(json) &&
                 ((json_is_space(c) && json->opened == 0) || c == ',' || c == ']' || c == '}');
        if (!*ended)
            *ended = closes_value(json, c, json->held.size + size++) && json->opened == 0;
        if (json->in_string && !json->escaped)
            size += json_plain_size(span_skip(bytes, size));
    }
    return size;
}

static char opening_bracket(const struct json_reader *json, size_t level)
{
    return json->prefix.data[json->prefix_sizes[level] - 1];
}

static bool is_in_array(const struct json_reader *json)
{
    return json->opened > 0 ? opening_bracket(json, json->opened) == '['
                            : json->place != JSON_OUTSIDE;
}

static enum split wrap_in_path(struct json_reader *json, enum json_part part, struct span value,
                               struct record *record)
{
    json->origin = (struct json_origin){part, json->opened};
    json->wrapped.size = 0;
    buffer_put_bytes(&json->wrapped, json->prefix.data, json->prefix_sizes[json->opened]);
    buffer_put(&json->wrapped, value);
    for (size_t level = json->opened; level > 0; level--)
        buffer_put_char(&json->wrapped, opening_bracket(json, level) == '[' ? ']' : '}');
    *record = (struct record){.text = buffer_span(&json->wrapped), .line = json->record_line};
    return SPLIT_RECORD;
}

static void leave_record(struct json_reader *json)
{
    json->in_record = false;
    json->arrays = json->head_size = 0;
    if (json->place != JSON_OUTSIDE)
        json->place = JSON_AFTER_ELEMENT;
}

static enum split end_record(struct json_reader *json, struct span last, struct record *record)
{
    *record = record_end(&json->held, last, json->limit, json->record_line);
    json->origin = (struct json_origin){PART_WHOLE, 0};
    leave_record(json);
    if (json->opened == 0)
        return SPLIT_RECORD;
    if (!record->too_long)
        return wrap_in_path(json, PART_INNER, record->text, record);
    return is_in_array(json) ? wrap_in_path(json, PART_LONG, SPAN(""), record) : SPLIT_NONE;
}

/* An element is more likely one large record than a wrapper, unless it is a list that is large. */
static bool can_open(const struct json_reader *json)
{
    return json->head_size > 0 && (json->arrays > 0 || !is_in_array(json));
}

static void open_record(struct json_reader *json)
{
    struct span held = buffer_span(&json->held);
    json->prefix.size = json->prefix_sizes[json->opened];
    buffer_put(&json->prefix, span_head(held, json->head_size));
    json->prefix_sizes[++json->opened] = json->prefix.size;

    json->reread.size = 0;
    buffer_put(&json->reread, span_skip(held, json->head_size));
    json->unread = buffer_span(&json->reread);
    for (size_t i = 0; i < json->unread.size; i++)
        json->lines -= json->unread.data[i] == '\n';
    json->held.size = json->depth = 0;
    json->in_string = json->escaped = false;
    leave_record(json);
}

static enum split close_opened(struct json_reader *json, char bracket, struct record *record)
{
    if ((bracket == ']') != is_in_array(json)) {
        json->problem = "a JSON bracket closes one of the other kind";
        return SPLIT_BROKEN;
    }
    wrap_in_path(json, PART_CLOSED, SPAN(""), record);
    json->opened--;
    leave_record(json);
    return json->opened == 0 || is_in_array(json) ? SPLIT_RECORD : SPLIT_NONE;
}

/* Takes bytes up to the end of a record, or up to where it proves too long. */
static enum split take_some(struct json_reader *json, struct span *bytes, struct record *record)
{
    if (!json->in_record) {
        char c = bytes->data[0];
        bool closes = json->opened > 0 && (c == ']' || c == '}');
        json->in_record = !closes && starts_record(json, c);
        json->record_line = json->lines + 1;
        *bytes = span_skip(*bytes, !json->in_record);
        return closes ? close_opened(json, c, record) : SPLIT_NONE;
    }
    size_t room = json->limit + 1 - json->held.size;
    struct span piece = room > 0 && room < bytes->size ? span_head(*bytes, room) : *bytes;
    bool ended;
    piece.size = follow_record(json, piece, &ended);
    *bytes = span_skip(*bytes, piece.size);
    bool opens = json->opens && room > 0 && piece.size == room && !json->problem && can_open(json);
    if (ended && !opens)
        return end_record(json, piece, record);
    record_hold(&json->held, piece, json->limit);
    if (opens)
        open_record(json);
    return SPLIT_NONE;
}

enum split json_next(struct json_reader *json, struct span *bytes, struct record *record)
{
    enum split split = SPLIT_NONE;
    while (split == SPLIT_NONE && !json->problem && json->unread.size + bytes->size > 0)
        split = take_some(json, json->unread.size > 0 ? &json->unread : bytes, record);
    return json->problem ? SPLIT_BROKEN : split;
}

enum split json_finish(struct json_reader *json, struct record *record)
{
    if (json->place != JSON_OUTSIDE || json->opened > 0 || !in_literal(json)) {
        json->problem = "the JSON text ends too early";
        return SPLIT_BROKEN;
    }
    return json->in_record ? end_record(json, SPAN(""), record) : SPLIT_NONE;
}

void json_free(struct json_reader *json)
{
    buffer_free(&json->held);
    buffer_free(&json->prefix);
    buffer_free(&json->wrapped);
    buffer_free(&json->reread);
}
