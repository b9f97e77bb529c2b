/* A JSON record seen as a row. Its columns are paths of keys joined by dots, as in
 * `contact.email`. Arrays add nothing to a path, so one column may have several values. A record
 * that is itself an array has the columns `1`, `2` and so on. */
#pragma once

#include <jansson.h>

#include "parsers/base/buffer.h"
#include "parsers/format/json_split.h"

/* Zeroed, it is ready for use. */
struct json_walk {
    struct buffer path;
    size_t depth;
    struct {
        json_t *container;
        size_t path_size;
    } scopes[JSON_DEPTH_MAX];
};

/* Returns false to end the walk. */
typedef bool json_leaf_handler(void *context, struct span path, json_t *value);

/* Calls `handle` for each string, number, literal and empty array in `record`, and for each object
 * in an array before its members. `record` came through a json_splitter and so is no deeper than
 * JSON_DEPTH_MAX. False if `handle` ended the walk. */
bool json_walk(struct json_walk *walk, json_t *record, json_leaf_handler *handle, void *context);

/* During a walk: the value of column `path` that goes with the current leaf, or NULL. It is sought
 * in the innermost object first, by its whole path or by the part from there on. */
json_t *json_walk_find(const struct json_walk *walk, struct span path);

/* Outside a walk: the value at `path`, through objects only, or NULL. */
json_t *json_find(json_t *record, struct span path);

/* Appends a string's contents, or any other value as JSON. */
void json_put_text(struct buffer *out, const json_t *value);

void json_walk_free(struct json_walk *walk);
