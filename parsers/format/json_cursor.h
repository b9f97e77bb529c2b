/* Walks one JSON value in place. Jansson would build a tree for each row, which alone takes over
 * twice as long as a whole report; so it gets only the strings that hold escapes.
 *
 * As with any cursor, an error sticks: read on, and check once with cursor_ok(). The nesting must
 * be bounded, as the splitter of json_split.h sees to. */
#pragma once

#include "parsers/base/buffer.h"
#include "parsers/base/cursor.h"

struct json_cursor {
    struct cursor in;
    bool at_start;           /* Of an array or object, where no comma is due. */
    struct buffer unescaped; /* Free it after the last use. */
};

/* Starts on `text`. What the cursor hands out is valid until it starts again. */
void json_cursor_start(struct json_cursor *json, struct span text);

/* Takes the opening `bracket`. */
void json_cursor_enter(struct json_cursor *json, char bracket);

/* Each moves to the next value, which the caller must then take. At the closing bracket, each
 * takes that and returns false. */
bool json_cursor_element(struct json_cursor *json);
bool json_cursor_member(struct json_cursor *json, struct span *key);

/* Takes null, if that is next. */
bool json_cursor_null(struct json_cursor *json);

/* Takes a string, or null as the empty text. */
struct span json_cursor_string(struct json_cursor *json);

/* Takes a number, true, false or null, as it is written. Its spelling is not checked. */
struct span json_cursor_literal(struct json_cursor *json);

/* Takes any value. */
void json_cursor_skip(struct json_cursor *json);
