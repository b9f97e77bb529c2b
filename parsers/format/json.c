#include "parsers/format/json.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistr.h>

#include "parsers/base/text.h"

static const char escape_letters[] = "\"\\bfnrt/", escaped_bytes[] = "\"\\\b\f\n\r\t/";

static bool is_space(char c)
{
    return c == ' ' || c == '\n' || c == '\t' || c == '\r';
}

/* The size of the start of `text` that stands for itself in a string. */
static size_t plain_size(struct span text)
{
    size_t size = 0;
    while (size < text.size && text.data[size] != '"' && text.data[size] != '\\' &&
           (uint8_t)text.data[size] >= ' ')
        size++;
    return size;
}

/* Follows one byte between records. True if it starts one. */
static bool starts_record(struct json_reader *json, char c)
{
    enum json_place place = json->place;
    if (is_space(c))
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
                 ((is_space(c) && json->opened == 0) || c == ',' || c == ']' || c == '}');
        if (!*ended)
            *ended = closes_value(json, c, json->held.size + size++) && json->opened == 0;
        if (json->in_string && !json->escaped)
            size += plain_size(span_skip(bytes, size));
    }
    return size;
}

static char opening_bracket(const struct json_reader *json, size_t level)
{
    return json->lead.data[json->lead_sizes[level] - 1];
}

static bool is_in_array(const struct json_reader *json)
{
    return json->opened > 0 ? opening_bracket(json, json->opened) == '['
                            : json->place != JSON_OUTSIDE;
}

static enum split dress(struct json_reader *json, enum json_part part, struct span value,
                        struct record *record)
{
    json->part = part;
    json->part_depth = json->opened;
    json->dressed.size = 0;
    buffer_put_bytes(&json->dressed, json->lead.data, json->lead_sizes[json->opened]);
    buffer_put(&json->dressed, value);
    for (size_t level = json->opened; level > 0; level--)
        buffer_put_char(&json->dressed, opening_bracket(json, level) == '[' ? ']' : '}');
    *record = (struct record){buffer_span(&json->dressed), json->record_line, false};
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
    json->part = PART_WHOLE;
    leave_record(json);
    if (json->opened == 0)
        return SPLIT_RECORD;
    if (!record->too_long)
        return dress(json, PART_INNER, record->text, record);
    return is_in_array(json) ? dress(json, PART_LONG, SPAN(""), record) : SPLIT_NONE;
}

/* An element is more likely one large record than a wrapper, unless it is a list that is large. */
static bool can_open(const struct json_reader *json)
{
    return json->head_size > 0 && (json->arrays > 0 || !is_in_array(json));
}

static void open_record(struct json_reader *json)
{
    struct span held = buffer_span(&json->held);
    json->lead.size = json->lead_sizes[json->opened];
    buffer_put(&json->lead, span_head(held, json->head_size));
    json->lead_sizes[++json->opened] = json->lead.size;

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
    dress(json, PART_CLOSED, SPAN(""), record);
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

static bool take_byte(struct span *rest, char c)
{
    bool found = rest->size > 0 && rest->data[0] == c;
    *rest = span_skip(*rest, found);
    return found;
}

/* Takes white space, and then `c` if that is next. */
static bool take_sign(struct span *rest, char c)
{
    while (rest->size > 0 && is_space(rest->data[0]))
        *rest = span_skip(*rest, 1);
    return take_byte(rest, c);
}

static bool take_digits(struct span *rest)
{
    size_t before = rest->size;
    while (rest->size > 0 && ascii_is_digit(rest->data[0]))
        *rest = span_skip(*rest, 1);
    return rest->size < before;
}

static bool take_word(struct span *rest, struct span word)
{
    bool found = span_starts_with(*rest, word);
    *rest = span_skip(*rest, found ? word.size : 0);
    return found;
}

static bool take_literal(struct span *rest)
{
    if (take_word(rest, SPAN("true")) || take_word(rest, SPAN("false")))
        return true;
    take_byte(rest, '-');
    if (take_word(rest, SPAN("Infinity")))
        return true;
    if (!(take_byte(rest, '0') || take_digits(rest)) ||
        (take_byte(rest, '.') && !take_digits(rest)))
        return false;
    if (!take_byte(rest, 'e') && !take_byte(rest, 'E'))
        return true;
    if (!take_byte(rest, '+'))
        take_byte(rest, '-');
    return take_digits(rest);
}

/* Takes an escape, and appends the character. One beyond U+FFFF is two escapes. */
static bool take_escape(struct span *rest, struct buffer *out)
{
    if (rest->size >= 2 && rest->data[0] == '\\' && text_is_one_of(rest->data[1], escape_letters)) {
        buffer_put_char(out, escaped_bytes[strchr(escape_letters, rest->data[1]) - escape_letters]);
        *rest = span_skip(*rest, 2);
        return true;
    }
    uint16_t units[2];
    for (size_t count = 0; count < 2 && take_word(rest, SPAN("\\u")) && rest->size >= 4;) {
        char digits[5] = {0};
        if (strspn(memcpy(digits, rest->data, 4), "0123456789abcdefABCDEF") < 4)
            break;
        units[count++] = (uint16_t)strtoul(digits, NULL, 16);
        *rest = span_skip(*rest, 4);
        ucs4_t c;
        if (u16_mbtoucr(&c, units, count) > 0) {
            out->size += (size_t)u8_uctomb((uint8_t *)buffer_reserve(out, 4), c, 4);
            return true;
        }
    }
    return false;
}

/* After the opening quote. Only a string with escapes is copied. */
static bool take_string(struct span *rest, struct buffer *unescaped, struct span *string)
{
    for (size_t start = unescaped->size;;) {
        *string = span_head(*rest, plain_size(*rest));
        *rest = span_skip(*rest, string->size);
        bool closed = take_byte(rest, '"');
        if (closed && unescaped->size == start)
            return true;
        buffer_put(unescaped, *string);
        *string = span_skip(buffer_span(unescaped), start);
        if (closed || !take_escape(rest, unescaped))
            return closed;
    }
}

static bool take_value(struct json_reader *json, struct span *rest, struct span key, size_t depth);

/* After the opening bracket. */
static bool take_children(struct json_reader *json, struct span *rest, char closing, size_t depth)
{
    if (depth > JSON_DEPTH_MAX || take_sign(rest, closing))
        return depth <= JSON_DEPTH_MAX;
    do {
        struct span key = SPAN_NONE;
        if (closing == '}' && !(take_sign(rest, '"') && take_string(rest, &json->unescaped, &key) &&
                                take_sign(rest, ':')))
            return false;
        if (!take_value(json, rest, key, depth))
            return false;
    } while (take_sign(rest, ','));
    return take_byte(rest, closing);
}

static bool take_value(struct json_reader *json, struct span *rest, struct span key, size_t depth)
{
    struct json_node node = {.kind = NODE_NULL, .key = key, .text = SPAN("")};
    size_t offset = json->nodes.size;
    buffer_reserve(&json->nodes, sizeof node);
    json->nodes.size += sizeof node;

    bool valid = true;
    if (take_sign(rest, '"')) {
        node.kind = NODE_STRING;
        valid = take_string(rest, &json->unescaped, &node.text);
    } else if (take_byte(rest, '{') || take_byte(rest, '[')) {
        node.kind = rest->data[-1] == '{' ? NODE_OBJECT : NODE_ARRAY;
        valid = take_children(json, rest, node.kind == NODE_OBJECT ? '}' : ']', depth + 1);
    } else if (!take_word(rest, SPAN("null")) && !take_word(rest, SPAN("NaN"))) {
        node.kind = NODE_LITERAL;
        node.text = *rest;
        valid = take_literal(rest);
        node.text.size -= rest->size;
    }
    node.size = (uint32_t)((json->nodes.size - offset) / sizeof node);
    memcpy(json->nodes.data + offset, &node, sizeof node);
    return valid;
}

const struct json_node *json_parse(struct json_reader *json, struct span text)
{
    json->nodes.size = json->unescaped.size = 0;
    buffer_reserve(&json->unescaped, text.size); /* So that no string moves. */
    bool valid = take_value(json, &text, SPAN_NONE, 0) && text.size == 0;
    return valid ? (const struct json_node *)json->nodes.data : NULL;
}

void json_free(struct json_reader *json)
{
    buffer_free(&json->held);
    buffer_free(&json->lead);
    buffer_free(&json->dressed);
    buffer_free(&json->reread);
    buffer_free(&json->nodes);
    buffer_free(&json->unescaped);
}

static const struct json_node *find_child(const struct json_node *node, struct span key)
{
    uint64_t position = 0;
    if (node->kind == NODE_ARRAY && !span_to_number(key, UINT32_MAX, &position))
        return NULL;
    for (JSON_CHILDREN(child, node))
        if (node->kind == NODE_ARRAY ? --position == 0 : span_equal(child->key, key))
            return child;
    return NULL;
}

const struct json_node *json_find(const struct json_node *node, struct span path)
{
    for (struct span key; node && path.data; node = find_child(node, key)) {
        const struct json_node *child = find_child(node, path); /* A key may have dots. */
        if (child)
            return child;
        span_split(&path, '.', &key);
    }
    return NULL;
}

static void put_string(struct buffer *out, struct span text)
{
    buffer_put_char(out, '"');
    for (size_t i = 0; i < text.size; i++) {
        char c = text.data[i];
        if (c != '/' && text_is_one_of(c, escaped_bytes))
            buffer_printf(out, "\\%c", escape_letters[strchr(escaped_bytes, c) - escaped_bytes]);
        else
            buffer_printf(out, (uint8_t)c < ' ' ? "\\u%04X" : "%c", c);
    }
    buffer_put_char(out, '"');
}

/* A fraction gets one spelling, in the fifteen digits that give back 0.1 as it was written. */
static void put_literal(struct buffer *out, struct span text)
{
    char room[400], *end;
    snprintf(room, sizeof room, "%.*s", SPAN_ARG(text));
    double number = strtod(room, &end);
    if (!text_has_any(text, ".eE") || (size_t)(end - room) < text.size || !isfinite(number)) {
        buffer_put(out, text);
        return;
    }
    snprintf(room, sizeof room, "%.15g", number);
    end = strchr(room, 'e');
    if (end)
        buffer_printf(out, "%.*se%ld", (int)(end - room), room, strtol(end + 1, NULL, 10));
    else
        buffer_printf(out, "%s%s", room, strchr(room, '.') ? "" : ".0");
}

void json_put_text(struct buffer *out, const struct json_node *node)
{
    if (node->kind == NODE_LITERAL) {
        put_literal(out, node->text);
    } else if (node->kind == NODE_NULL || node->kind == NODE_STRING) {
        buffer_put(out, node->kind == NODE_NULL ? SPAN("null") : node->text);
    } else {
        buffer_put_char(out, node->kind == NODE_OBJECT ? '{' : '[');
        for (JSON_CHILDREN(child, node)) {
            buffer_put_string(out, child == node + 1 ? "" : ",");
            if (child->key.data) {
                put_string(out, child->key);
                buffer_put_char(out, ':');
            }
            if (child->kind == NODE_STRING)
                put_string(out, child->text);
            else
                json_put_text(out, child);
        }
        buffer_put_char(out, node->kind == NODE_OBJECT ? '}' : ']');
    }
}
