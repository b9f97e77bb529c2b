/* Splits a stream of JSON (RFC 8259) into records, in bounded memory. A record is an element of a
 * top-level array, or any other top-level value. So JSON Lines, one huge array and concatenated
 * files all read alike. Only strings and brackets decide where a record ends, so an error inside
 * one record affects no other.
 *
 * A record that is too long can be opened. Each value in it then comes as a record of its own,
 * wrapped in the keys and brackets that lead to it: `{"n":2,"data":[1,2]}` gives `{"n":2}`,
 * `{"data":[1]}` and `{"data":[2]}`, if the array had to be opened too. */
#pragma once

#include "parsers/format/json_tree.h"
#include "parsers/format/record.h"

enum json_place { JSON_OUTSIDE, JSON_ARRAY_START, JSON_AFTER_ELEMENT, JSON_AFTER_COMMA };

/* What the last record is. The text of a long or closed one has only what leads to it. */
enum json_part {
    PART_WHOLE,
    PART_INNER,  /* A value in an opened array or object. */
    PART_LONG,   /* An element there that is too long, and could not be opened. */
    PART_CLOSED, /* The end of an opened element or top-level value. */
};

struct json_origin {
    enum json_part part;
    size_t depth; /* How many arrays and objects were open around it, or with it. */
};

/* The options, and then the state, which starts as zero. */
struct json_reader {
    size_t limit; /* The most bytes in a record. */
    bool opens;   /* Whether to open records that are too long. */

    struct json_origin origin; /* Of the last record. */
    const char *problem;       /* After SPLIT_BROKEN; it is about line `lines` + 1. */
    uint64_t lines;            /* Line feeds so far. */

    enum json_place place;
    bool in_record, in_string, escaped;
    size_t depth, arrays; /* Open within the record: both kinds, and arrays alone. */
    size_t head_size;     /* Up to and with its first bracket. */
    uint64_t record_line;
    struct buffer held;

    size_t opened;
    size_t prefix_sizes[JSON_DEPTH_MAX + 1]; /* For each count of opened ones. */
    struct buffer prefix, wrapped;
    struct buffer reread; /* What was held of a record when it was opened, */
    struct span unread;   /* and the rest of that. */
};

/* Takes the next record from the front of `bytes`. The record may point into them. */
enum split json_next(struct json_reader *json, struct span *bytes, struct record *record);

/* At the end of the stream: a last number or literal, or SPLIT_BROKEN if the text is cut. */
enum split json_finish(struct json_reader *json, struct record *record);

void json_free(struct json_reader *json);
