#include "parsers/format/json_walk.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/base/text.h"

static bool walk_value(struct json_walk *walk, json_t *value, json_leaf_handler *handle,
                       void *context);

static bool walk_object(struct json_walk *walk, json_t *object, json_leaf_handler *handle,
                        void *context)
{
    size_t size = walk->path.size;
    for (void *member = json_object_iter(object); member;
         member = json_object_iter_next(object, member)) {
        walk->path.size = size;
        buffer_put_string(&walk->path, size > 0 ? "." : "");
        buffer_put_string(&walk->path, json_object_iter_key(member));
        if (!walk_value(walk, json_object_iter_value(member), handle, context))
            return false;
    }
    return true;
}

static bool walk_array(struct json_walk *walk, json_t *array, json_leaf_handler *handle,
                       void *context)
{
    size_t size = walk->path.size;
    for (size_t i = 0; i < json_array_size(array); i++) {
        walk->path.size = size;
        if (walk->depth == 1)
            buffer_put_number(&walk->path, i + 1);
        json_t *element = json_array_get(array, i);
        if (json_is_object(element) && !handle(context, buffer_span(&walk->path), element))
            return false;
        if (!walk_value(walk, element, handle, context))
            return false;
    }
    return true;
}

static bool walk_value(struct json_walk *walk, json_t *value, json_leaf_handler *handle,
                       void *context)
{
    if (!json_is_object(value) && json_array_size(value) == 0)
        return handle(context, buffer_span(&walk->path), value);
    walk->scopes[walk->depth].container = value;
    walk->scopes[walk->depth].path_size = walk->path.size;
    walk->depth++;
    bool going = json_is_object(value) ? walk_object(walk, value, handle, context)
                                       : walk_array(walk, value, handle, context);
    walk->depth--;
    return going;
}

bool json_walk(struct json_walk *walk, json_t *record, json_leaf_handler *handle, void *context)
{
    walk->path.size = 0;
    return walk_value(walk, record, handle, context);
}

static json_t *find_member(json_t *container, struct span key)
{
    uint64_t number;
    if (json_is_array(container) && span_to_number(key, UINT32_MAX, &number) && number > 0)
        return json_array_get(container, (size_t)number - 1);
    return json_object_getn(container, key.data, key.size);
}

json_t *json_find(json_t *record, struct span path)
{
    for (struct span key; record && path.data;) {
        json_t *value = find_member(record, path); /* A key may have dots of its own. */
        if (value)
            return value;
        span_split(&path, '.', &key);
        record = find_member(record, key);
    }
    return NULL;
}

json_t *json_walk_find(const struct json_walk *walk, struct span path)
{
    for (size_t i = walk->depth; i-- > 0;) {
        struct span here = span_head(buffer_span(&walk->path), walk->scopes[i].path_size);
        struct span rest = path;
        if (!text_take_prefix(&rest, here) || !text_take_prefix(&rest, SPAN(".")))
            rest = path;
        json_t *container = walk->scopes[i].container;
        json_t *value = i == 0 || json_is_object(container) ? json_find(container, rest) : NULL;
        if (value)
            return value;
    }
    return NULL;
}

void json_put_text(struct buffer *out, const json_t *value)
{
    if (json_is_string(value)) {
        buffer_put_bytes(out, json_string_value(value), json_string_length(value));
        return;
    }
    /* Fifteen digits give back 0.1 as it was written. */
    char *text =
        memory_check(json_dumps(value, JSON_ENCODE_ANY | JSON_COMPACT | JSON_REAL_PRECISION(15)));
    buffer_put_string(out, text);
    free(text);
}

void json_walk_free(struct json_walk *walk)
{
    buffer_free(&walk->path);
}
