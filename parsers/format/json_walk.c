#include "parsers/format/json_walk.h"

#include <stdlib.h>

#include "parsers/base/text.h"

static int compare_keys(const void *a, const void *b)
{
    return span_compare(*(const struct span *)a, *(const struct span *)b);
}

static bool has_key_twice(struct json_walker *walker, const struct json_node *object)
{
    struct span *keys = (struct span *)buffer_reserve(&walker->keys, object->size * sizeof *keys);
    size_t count = 0;
    for (JSON_CHILDREN(member, object))
        keys[count++] = member->key;
    qsort(keys, count, sizeof *keys, compare_keys);
    while (count > 1 && !span_equal(keys[count - 1], keys[count - 2]))
        count--;
    return count > 1;
}

/* Which of two equal keys was meant cannot be known, so such a record is refused. */
const struct json_node *json_walker_parse(struct json_walker *walker, struct span text,
                                          const char **problem)
{
    const struct json_node *root = json_tree_parse(&walker->tree, text);
    *problem = root ? NULL : "the record is not valid JSON";
    for (size_t i = 0; root && i < root->size; i++)
        if (root[i].kind == NODE_OBJECT && has_key_twice(walker, &root[i]))
            *problem = "the JSON object has a key twice";
    return *problem ? NULL : root;
}

static bool walk(struct json_walker *walker, const struct json_node *node,
                 const struct json_scope *outer, json_handler *handle, void *context)
{
    if (node->kind != NODE_OBJECT && node->size == 1)
        return !handle || handle(context, node, outer);
    struct json_scope scope = {.node = node,
                               .path_size = walker->path.size,
                               .outer = outer,
                               .depth = outer ? outer->depth + 1 : 1};
    size_t position = 0;
    for (JSON_CHILDREN(child, node)) {
        walker->path.size = scope.path_size;
        json_path_add(&walker->path, child->key);
        if (!child->key.data && !outer)
            buffer_put_number(&walker->path, ++position);
        if (!child->key.data && child->kind == NODE_OBJECT && handle &&
            !handle(context, child, &scope))
            return false;
        if (!walk(walker, child, &scope, handle, context))
            return false;
    }
    return true;
}

bool json_walk(struct json_walker *walker, const struct json_node *record, json_handler *handle,
               void *context)
{
    walker->path.size = 0;
    return walk(walker, record, NULL, handle, context);
}

const struct json_node *json_walker_find(const struct json_walker *walker,
                                         const struct json_scope *scope, struct span path)
{
    const struct json_node *value = NULL;
    for (; scope && !value; scope = scope->outer) {
        struct span here = span_head(buffer_span(&walker->path), scope->path_size), rest = path;
        if (!text_take_prefix(&rest, here) || !text_take_prefix(&rest, SPAN(".")))
            rest = path;
        if (!scope->outer || scope->node->kind == NODE_OBJECT)
            value = json_find(scope->node, rest);
    }
    return value;
}

void json_walker_free(struct json_walker *walker)
{
    buffer_free(&walker->path);
    buffer_free(&walker->keys);
    json_tree_free(&walker->tree);
}

void json_path_add(struct buffer *path, struct span key)
{
    if (!key.data)
        return;
    buffer_put_string(path, path->size > 0 ? "." : "");
    buffer_put(path, key);
}

bool json_path_leads_to(struct span path, struct span column)
{
    return path.size == 0 ||
           (text_take_prefix(&column, path) && (column.size == 0 || column.data[0] == '.'));
}
