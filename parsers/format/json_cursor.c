#include "parsers/format/json_cursor.h"

#include <jansson.h>

void json_cursor_start(struct json_cursor *json, struct span text)
{
    json->in = cursor_over(text);
    json->unescaped.size = 0;
    buffer_reserve(&json->unescaped, text.size); /* So that no string moves. */
}

/* The next byte that is not white space; NUL at the end. */
static char peek(struct json_cursor *json)
{
    for (struct span *rest = &json->in.rest; rest->size > 0; *rest = span_skip(*rest, 1)) {
        char c = rest->data[0];
        if (c != ' ' && c != '\n' && c != '\t' && c != '\r')
            return c;
    }
    return '\0';
}

static bool accept(struct json_cursor *json, char c)
{
    bool found = peek(json) == c;
    cursor_take(&json->in, found);
    return found;
}

static void expect(struct json_cursor *json, char c)
{
    if (!accept(json, c))
        cursor_fail(&json->in);
}

void json_cursor_enter(struct json_cursor *json, char bracket)
{
    expect(json, bracket);
    json->at_start = true;
}

static bool goes_on(struct json_cursor *json, char closing)
{
    bool closed = accept(json, closing);
    if (!closed && !json->at_start)
        expect(json, ',');
    json->at_start = false;
    return !closed && cursor_ok(&json->in);
}

/* Takes a string with its quotes. */
static struct span take_quoted(struct json_cursor *json, bool *has_escapes)
{
    if (peek(json) != '"')
        cursor_fail(&json->in);
    struct span rest = json->in.rest;
    size_t end = 1;
    *has_escapes = false;
    for (; end < rest.size && rest.data[end] != '"'; end++) {
        if (rest.data[end] == '\\') {
            *has_escapes = true;
            end++;
        }
    }
    return cursor_take(&json->in, end + 1);
}

static struct span take_string(struct json_cursor *json)
{
    bool has_escapes;
    struct span quoted = take_quoted(json, &has_escapes);
    if (!cursor_ok(&json->in))
        return SPAN("");
    if (!has_escapes)
        return (struct span){quoted.data + 1, quoted.size - 2};

    size_t start = json->unescaped.size;
    json_t *string = json_loadb(quoted.data, quoted.size, JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
    if (string)
        buffer_put_bytes(&json->unescaped, json_string_value(string), json_string_length(string));
    else
        cursor_fail(&json->in);
    json_decref(string);
    return span_skip(buffer_span(&json->unescaped), start);
}

bool json_cursor_element(struct json_cursor *json)
{
    return goes_on(json, ']');
}

bool json_cursor_member(struct json_cursor *json, struct span *key)
{
    if (!goes_on(json, '}'))
        return false;
    *key = take_string(json);
    expect(json, ':');
    return cursor_ok(&json->in);
}

bool json_cursor_null(struct json_cursor *json)
{
    bool found = peek(json) == 'n' && span_starts_with(json->in.rest, SPAN("null"));
    cursor_take(&json->in, found ? SPAN("null").size : 0);
    return found;
}

struct span json_cursor_string(struct json_cursor *json)
{
    return json_cursor_null(json) ? SPAN("") : take_string(json);
}

static bool is_in_literal(char c)
{
    return ascii_is_alnum(c) || c == '-' || c == '+' || c == '.';
}

struct span json_cursor_literal(struct json_cursor *json)
{
    if (!is_in_literal(peek(json)))
        cursor_fail(&json->in);
    size_t size = 0;
    while (size < json->in.rest.size && is_in_literal(json->in.rest.data[size]))
        size++;
    return cursor_take(&json->in, size);
}

void json_cursor_skip(struct json_cursor *json)
{
    struct span key;
    bool has_escapes;
    switch (peek(json)) {
    case '{':
        for (json_cursor_enter(json, '{'); json_cursor_member(json, &key);)
            json_cursor_skip(json);
        break;
    case '[':
        for (json_cursor_enter(json, '['); json_cursor_element(json);)
            json_cursor_skip(json);
        break;
    case '"':
        take_quoted(json, &has_escapes);
        break;
    default:
        json_cursor_literal(json);
    }
}
