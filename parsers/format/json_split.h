/* Splits a stream of JSON into records small enough for a parser that wants a whole value. A
 * record is an element of a top-level array, or any other top-level value. So JSON Lines, one huge
 * array and several files run together all read alike.
 *
 * Only strings, brackets and the commas between records are checked here. */
#pragma once

#include "parsers/format/record.h"

enum { JSON_DEPTH_MAX = 64 }; /* Of arrays and objects, within a record. */

enum json_place { JSON_OUTSIDE, JSON_ARRAY_START, JSON_AFTER_ELEMENT, JSON_AFTER_COMMA };

/* Set `limit` and zero the rest. */
struct json_splitter {
    size_t limit; /* The most bytes in a record. */

    const char *problem; /* After SPLIT_BROKEN; it is about line `lines` + 1. */
    uint64_t lines;      /* Line feeds so far. */

    enum json_place place;
    bool in_record, in_string, escaped;
    size_t depth;
    uint64_t record_line;
    struct buffer held;
};

/* Takes the next record from the front of `bytes`. The record may point into them. */
enum split json_split_next(struct json_splitter *json, struct span *bytes, struct record *record);

/* At the end of the stream: a last number or literal, or SPLIT_BROKEN if the text is cut. */
enum split json_split_finish(struct json_splitter *json, struct record *record);

void json_split_free(struct json_splitter *json);
