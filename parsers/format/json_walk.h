/* Visits the values of a JSON record like the cells of a row. A value's column is its path: keys
 * joined by dots, as in `contact.email`. Arrays add nothing to a path, but a record that is itself
 * an array has the columns `1`, `2` and so on. */
#pragma once

#include "parsers/format/json_tree.h"

/* An array or object around the value that a walk has reached. */
struct json_scope {
    const struct json_node *node;
    size_t path_size;
    const struct json_scope *outer;
    size_t depth; /* 1 for the outermost. */
};

/* Zeroed, it is ready. */
struct json_walker {
    struct buffer path; /* Of the value that is being handled, and afterwards of the last. */
    struct json_tree tree;
    struct buffer keys;
};

/* `scope` is NULL for a record that is a bare value. Returns false to stop. */
typedef bool json_handler(void *context, const struct json_node *value,
                          const struct json_scope *scope);

/* As json_tree_parse(). If that fails or an object has a key twice, NULL, and `problem` says which.
 */
const struct json_node *json_walker_parse(struct json_walker *walker, struct span text,
                                          const char **problem);

/* Handles each string, literal and empty array, and each object in an array before its members.
 * `handle` may be NULL, to learn the last path. False if it stopped the walk. */
bool json_walk(struct json_walker *walker, const struct json_node *record, json_handler *handle,
               void *context);

/* Seeks a column from the innermost object outward, by its path or by the part from there on. */
const struct json_node *json_walker_find(const struct json_walker *walker,
                                         const struct json_scope *scope, struct span path);

void json_walker_free(struct json_walker *walker);

/* Appends a key, unless it is none. */
void json_path_add(struct buffer *path, struct span key);

/* Whether `column` is `path` or lies within it. */
bool json_path_leads_to(struct span path, struct span column);
