/* Converts the value of a stored column between its forms in CSV and JSON. */
#include "output/results/stored_column.h"

#include <stdio.h>
#include <stdlib.h>

#include "output/format/formats.h"
#include "parsers/base/text.h"

enum { KEYS_MAX = 4 };

/* A field that is an array of objects in JSON. CSV has only the values of `keys`. */
struct object_list {
    const char *field;
    struct span between_objects;
    char between_values;
    size_t key_count;
    const char *keys[KEYS_MAX];
};

static const struct object_list object_lists[] = {
    {.field = "perspectives",
     .between_objects = SPAN_INIT(" "),
     .between_values = ':',
     .key_count = 3,
     .keys = {"id", "decision", "reason"}},
    {.field = "identifiers",
     .between_objects = SPAN_INIT(" | "),
     .between_values = ' ',
     .key_count = 3,
     .keys = {"input", "decision", "reason"}},
    {.field = "records",
     .between_objects = SPAN_INIT(" | "),
     .between_values = ' ',
     .key_count = 4,
     .keys = {"usage", "selector", "matching_type", "data"}},
};

static const struct object_list *object_list_of(const struct stored_column *column)
{
    for (size_t i = 0; i < COUNT_OF(object_lists) && !column->is_kept; i++)
        if (span_is(column->name, object_lists[i].field))
            return &object_lists[i];
    return NULL;
}

enum value_type stored_column_type(struct span name)
{
    return text_is_among(name, "issuers findings name_servers capabilities ca_domains")
               ? VALUE_LIST
               : VALUE_NESTED;
}

bool stored_number_parse(struct span text, double *number)
{
    uint64_t whole;
    if (span_to_number(text, UINT64_MAX, &whole)) {
        *number = (double)whole;
        return true;
    }
    char copy[32], *end;
    size_t digits = text_while(text, "0123456789");
    if (digits == 0 || text.size >= sizeof copy || !text_is_made_of(text, "0123456789.eE+") ||
        (digits <= 3 && text.size == digits + 4 && !text_has_any(text, "eE")))
        return false;
    snprintf(copy, sizeof copy, "%.*s", SPAN_ARG(text));
    *number = strtod(copy, &end);
    return *end == '\0';
}

static void put_node(const struct json_node *node, struct buffer *out)
{
    if (node->kind == NODE_STRING) {
        json_write_string(node->text, out);
        return;
    }
    if (node->kind != NODE_ARRAY && node->kind != NODE_OBJECT) {
        json_put_text(out, node);
        return;
    }
    buffer_put_char(out, node->kind == NODE_ARRAY ? '[' : '{');
    for (JSON_CHILDREN(child, node)) {
        if (child->key.data) {
            json_write_string(child->key, out);
            buffer_put_char(out, ':');
        }
        put_node(child, out);
        buffer_put_char(out, ',');
    }
    json_write_end(node->kind == NODE_ARRAY ? ']' : '}', out);
}

/* In a certificate's row without a CA, each name's policy stands in for its decision. */
static struct span member_text(const struct json_node *object, const char *key)
{
    const struct json_node *member = json_find(object, span_of(key));
    if (member && member->kind == NODE_NULL && strcmp(key, "decision") == 0)
        member = json_find(object, SPAN("policy"));
    return member ? member->text : SPAN("");
}

static void put_object_as_text(const struct object_list *list, const struct json_node *object,
                               struct buffer *out)
{
    for (size_t i = 0; i < list->key_count; i++) {
        if (i > 0)
            buffer_put_char(out, list->between_values);
        buffer_put(out, member_text(object, list->keys[i]));
    }
}

void stored_column_put_text(const struct stored_column *column, struct buffer *out)
{
    const struct json_node *node = column->node;
    if (!node || node->kind != NODE_ARRAY) {
        if (node && node->kind == NODE_OBJECT)
            put_node(node, out);
        else
            buffer_put(out, column->text);
        return;
    }
    const struct object_list *list = object_list_of(column);
    size_t start = out->size;
    for (JSON_CHILDREN(item, node)) {
        /* CSV names only the identifiers that stand in the way of a certificate. */
        if (span_is(column->name, "identifiers") &&
            text_is_among(member_text(item, "decision"), "permit unrestricted"))
            continue;
        if (out->size > start)
            buffer_put(out, list ? list->between_objects : SPAN(" "));
        if (list)
            put_object_as_text(list, item, out);
        else
            json_put_text(out, item);
    }
}

static void put_scalar(struct span name, struct span text, struct buffer *out)
{
    uint64_t number;
    if (span_to_number(text, UINT64_MAX, &number) &&
        text_is_among(name, "row ttl line usage selector matching_type"))
        buffer_put_number(out, number);
    else
        json_write_string(text.size > 0 || span_is(name, "input") ? text : SPAN_NONE, out);
}

/* Splits from the right, because only the first value may hold the separator. Appends nothing and
 * returns false if `text` has too few values. */
static bool put_text_as_object(const struct object_list *list, struct span text, struct buffer *out)
{
    struct span values[KEYS_MAX] = {0};
    for (size_t i = list->key_count - 1; i > 0; i--) {
        const char *separator = memrchr(text.data, list->between_values, text.size);
        if (!separator)
            return false;
        values[i] = span_skip(text, (size_t)(separator + 1 - text.data));
        text.size -= values[i].size + 1;
    }
    values[0] = text;
    buffer_put_char(out, '{');
    for (size_t i = 0; i < list->key_count; i++) {
        bool is_policy = strcmp(list->keys[i], "decision") == 0 &&
                         !text_is_among(values[i], "permit conditional unknown deny");
        buffer_printf(out, "\"%s\":", is_policy ? "policy" : list->keys[i]);
        put_scalar(span_of(list->keys[i]), values[i], out);
        buffer_put_char(out, ',');
    }
    json_write_end('}', out);
    buffer_put_char(out, ',');
    return true;
}

static void put_text_as_objects(const struct object_list *list, struct span text,
                                struct buffer *out)
{
    buffer_put_char(out, '[');
    for (const char *start = text.data; text.size > 0;) {
        const char *next = span_find(text, list->between_objects);
        const char *end = next ? next : text.data + text.size;
        text = span_skip(text, (size_t)(end - text.data) + (next ? list->between_objects.size : 0));
        if (put_text_as_object(list, (struct span){start, (size_t)(end - start)}, out))
            start = text.data;
    }
    json_write_end(']', out);
}

void stored_column_put_json(const struct stored_column *column, struct buffer *out)
{
    struct json_tree tree = {0};
    const struct json_node *node = column->node;
    const struct object_list *list = object_list_of(column);
    if (!node && span_is(column->name, "request")) /* Its CSV cell holds JSON. */
        node = json_tree_parse(&tree, column->text);
    if (node)
        put_node(node, out);
    else if (list && (column->text.size > 0 || !span_is(column->name, "perspectives")))
        put_text_as_objects(list, column->text, out);
    else
        put_scalar(column->name, column->text, out);
    json_tree_free(&tree);
}
