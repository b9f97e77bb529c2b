/* Reads a stream of JSON (RFC 8259) as records, in bounded memory. A record is an element of a
 * top-level array, or any other top-level value. So JSON Lines, one huge array and several files
 * run together all read alike.
 *
 * Strings and brackets alone tell where a record ends, so a mistake inside one spoils no other. */
#pragma once

#include "parsers/format/record.h"

enum { JSON_DEPTH_MAX = 64 }; /* Of arrays and objects, within a record. */

enum json_kind { NODE_NULL, NODE_LITERAL, NODE_STRING, NODE_ARRAY, NODE_OBJECT };

/* A value. Those inside it follow it in memory, in the order of the text. */
struct json_node {
    enum json_kind kind;
    uint32_t size;    /* In nodes, with itself. */
    struct span key;  /* None unless it is a member of an object. */
    struct span text; /* A string's contents, or a literal as written. Otherwise empty. */
};

/* The head of a `for` loop. */
#define JSON_CHILDREN(child, of)              \
    const struct json_node *child = (of) + 1; \
    (child) < (of) + (of)->size;              \
    (child) += (child)->size

enum json_place { JSON_OUTSIDE, JSON_ARRAY_START, JSON_AFTER_ELEMENT, JSON_AFTER_COMMA };

/* Set `limit` and zero the rest. */
struct json_reader {
    size_t limit; /* The most bytes in a record. */

    const char *problem; /* After SPLIT_BROKEN; it is about line `lines` + 1. */
    uint64_t lines;      /* Line feeds so far. */

    enum json_place place;
    bool in_record, in_string, escaped;
    size_t depth;
    uint64_t record_line;
    struct buffer held, nodes, unescaped;
};

/* Takes the next record from the front of `bytes`. The record may point into them. */
enum split json_next(struct json_reader *json, struct span *bytes, struct record *record);

/* At the end of the stream: a last number or literal, or SPLIT_BROKEN if the text is cut. */
enum split json_finish(struct json_reader *json, struct record *record);

/* The value that a record's `text` spells, or NULL. It points into the text, and is valid until the
 * next call. Once `json` has grown to the size of the records, this allocates nothing. */
const struct json_node *json_parse(struct json_reader *json, struct span text);

void json_free(struct json_reader *json);

/* The value at `path`, which is keys or positions from 1 joined by dots; or NULL. */
const struct json_node *json_find(const struct json_node *node, struct span path);

/* Appends a string's contents, or any other value as compact JSON. */
void json_put_text(struct buffer *out, const struct json_node *node);
