/* Parses one JSON value (RFC 8259) into a tree. Python's NaN is null, and Infinity a number. */
#pragma once

#include "parsers/base/buffer.h"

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

static inline bool json_is_space(char c)
{
    return c == ' ' || c == '\n' || c == '\t' || c == '\r';
}

/* The size of the start of `text` that stands for itself in a string. */
static inline size_t json_plain_size(struct span text)
{
    size_t size = 0;
    while (size < text.size && text.data[size] != '"' && text.data[size] != '\\' &&
           (uint8_t)text.data[size] >= ' ')
        size++;
    return size;
}

/* The room for a tree. Zeroed, it is ready. */
struct json_tree {
    struct buffer nodes, unescaped;
};

/* The value that `text` spells, or NULL. It points into the text, and is valid until the next call.
 * Once `tree` has grown to the size of the values, this allocates nothing. */
const struct json_node *json_tree_parse(struct json_tree *tree, struct span text);

void json_tree_free(struct json_tree *tree);

/* The value at `path`, which is keys or positions from 1 joined by dots; or NULL. */
const struct json_node *json_find(const struct json_node *node, struct span path);

/* Appends a string's contents, or any other value as compact JSON, with its numbers as written. */
void json_put_text(struct buffer *out, const struct json_node *node);
