#include "parsers/format/json_split.h"

static bool is_space(char c)
{
    return c == ' ' || c == '\n' || c == '\t' || c == '\r';
}

/* Follows one byte between records. True if it starts one. */
static bool starts_record(struct json_splitter *json, char c)
{
    enum json_place place = json->place;
    if (is_space(c))
        json->lines += c == '\n';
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

/* Follows one byte of a record. True if it closes the record. */
static bool closes_record(struct json_splitter *json, char c)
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
    if ((c == '[' || c == '{') && ++json->depth > JSON_DEPTH_MAX)
        json->problem = "JSON is nested more than 64 deep";
    return (c == ']' || c == '}') && --json->depth == 0;
}

static bool in_literal(const struct json_splitter *json)
{
    return json->depth == 0 && !json->in_string;
}

static enum split end_record(struct json_splitter *json, struct span last, struct record *record)
{
    *record = record_end(&json->held, last, json->limit, json->record_line);
    json->in_record = false;
    if (json->place != JSON_OUTSIDE)
        json->place = JSON_AFTER_ELEMENT;
    return SPLIT_RECORD;
}

enum split json_split_next(struct json_splitter *json, struct span *bytes, struct record *record)
{
    while (!json->in_record && !json->problem && bytes->size > 0) {
        json->in_record = starts_record(json, bytes->data[0]);
        json->record_line = json->lines + 1;
        *bytes = span_skip(*bytes, !json->in_record);
    }

    size_t size = 0;
    bool ended = false;
    while (!ended && !json->problem && size < bytes->size) {
        char c = bytes->data[size];
        ended = in_literal(json) && (is_space(c) || c == ',' || c == ']' || c == '}');
        if (!ended) {
            ended = closes_record(json, c);
            size++;
        }
    }
    if (json->problem)
        return SPLIT_BROKEN;

    struct span piece = span_head(*bytes, size);
    *bytes = span_skip(*bytes, size);
    if (ended)
        return end_record(json, piece, record);
    record_hold(&json->held, piece, json->limit);
    return SPLIT_NONE;
}

enum split json_split_finish(struct json_splitter *json, struct record *record)
{
    if (json->place != JSON_OUTSIDE || !in_literal(json)) {
        json->problem = "the JSON text ends too early";
        return SPLIT_BROKEN;
    }
    return json->in_record ? end_record(json, SPAN(""), record) : SPLIT_NONE;
}

void json_split_free(struct json_splitter *json)
{
    buffer_free(&json->held);
}
