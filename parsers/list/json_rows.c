#include "parsers/list/json_rows.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/list/cell.h"

static const char lacks_key[] = "the record lacks the identifier's key";

static struct span text_of(struct buffer *room, const struct json_node *value)
{
    if (value->kind == NODE_STRING || value->kind == NODE_NULL)
        return value->text;
    room->size = 0;
    json_put_text(room, value);
    return buffer_span(room);
}

struct span json_rows_cell(struct json_rows *rows, const struct json_node *value)
{
    return value->kind == NODE_ARRAY ? SPAN("") : text_of(&rows->cell, value);
}

bool json_rows_is_of_wrapper(const struct json_rows *rows, const struct json_scope *scope)
{
    for (; rows->origin.part == PART_INNER && scope && scope->depth >= rows->origin.depth;
         scope = scope->outer)
        if (scope->node->kind == NODE_ARRAY)
            return false;
    return rows->origin.part == PART_INNER;
}

static void fill_extras(struct json_rows *rows, const struct json_scope *scope)
{
    for (size_t i = 0; i < rows->reader->settings->extra_count; i++) {
        struct json_extra *extra = &rows->extras[i];
        const struct json_node *value = json_walker_find(&rows->walker, scope, extra->path);
        if (value)
            rows->reader->extras[i] =
                value->kind == NODE_NULL ? SPAN_NONE : text_of(&extra->text, value);
        else
            rows->reader->extras[i] =
                extra->wrapper_depth ? buffer_span(&extra->wrapper_text) : SPAN_NONE;
    }
}

static bool remember_extras(struct json_rows *rows, const struct json_scope *scope)
{
    for (size_t i = 0; i < rows->reader->settings->extra_count; i++) {
        struct json_extra *extra = &rows->extras[i];
        const struct json_node *value = json_walker_find(&rows->walker, scope, extra->path);
        if (!value || value->kind == NODE_NULL)
            continue;
        extra->wrapper_text.size = 0;
        json_put_text(&extra->wrapper_text, value);
        extra->wrapper_depth = rows->origin.depth;
        if (rows->depth_with_row >= rows->origin.depth && !rows->reader->settings->format)
            return reader_refuse(
                rows->reader,
                "the key \"%.*s\" follows a long list, whose rows cannot have it; move it before the list, or give --input-format json to leave it empty",
                SPAN_ARG(text_excerpt(extra->path)));
    }
    return true;
}

/* Whether `path` leads from `object` to a cell, or into an array that has elements. */
static bool leads_on(const struct json_node *object, struct span path)
{
    const struct json_node *value = json_find(object, path);
    if (value)
        return value->kind != NODE_OBJECT;
    for (size_t size = 0; size < path.size; size++)
        if (path.data[size] == '.' && (value = json_find(object, span_head(path, size))) &&
            value->kind == NODE_ARRAY)
            return value->size > 1;
    return false;
}

/* In `{"data": [...]}` each element gets a row, even if it lacks the key. */
static bool check_element(struct json_rows *rows, const struct json_node *element,
                          const struct json_scope *scope)
{
    struct span path = buffer_span(&rows->walker.path), rest = rows->column;
    if (scope->node->kind != NODE_ARRAY || !rest.data || !json_path_leads_to(path, rest))
        return true;
    rest = span_skip(rest, path.size);
    if (text_take_prefix(&rest, SPAN(".")) && leads_on(element, rest))
        return true;
    rows->emitted = true;
    fill_extras(rows, &(struct json_scope){.node = element,
                                           .path_size = path.size,
                                           .outer = scope,
                                           .depth = scope->depth + 1});
    return reader_reject(rows->reader, json_rows_cell(rows, element), FLAW_EMPTY, lacks_key);
}

static bool emit_leaf(void *context, const struct json_node *value, const struct json_scope *scope)
{
    struct json_rows *rows = context;
    if (json_rows_is_of_wrapper(rows, scope))
        return remember_extras(rows, scope);
    if (value->kind == NODE_OBJECT && scope->depth < rows->origin.depth)
        return true; /* It is opened, and this is only a part of it. */
    if (scope && (value->kind == NODE_OBJECT || !rows->column.data ||
                  !span_equal(buffer_span(&rows->walker.path), rows->column)))
        return check_element(rows, value, scope);
    rows->emitted = true;
    fill_extras(rows, scope);
    const struct json_node *next =
        rows->reader->extent ? json_walker_find(&rows->walker, scope, rows->next_column) : NULL;
    return reader_emit_cell(rows->reader, json_rows_cell(rows, value),
                            next ? next->text : SPAN(""));
}

/* Identifiers may appear under another key after the sample, as a wrapper's second list does. */
static bool check_leaf(void *context, const struct json_node *value, const struct json_scope *scope)
{
    struct json_rows *rows = context;
    struct span path = buffer_span(&rows->walker.path);
    if (value->kind != NODE_STRING || !scope || json_rows_is_of_wrapper(rows, scope))
        return true;
    for (size_t i = 0; i < rows->reader->settings->extra_count; i++)
        if (span_equal(path, rows->extras[i].path))
            return true;
    const struct input_column *column = columns_at_path(&rows->columns, path);
    return (column && !column->forbids_identifiers) || span_equal(path, rows->column) ||
           !cell_is_wanted(rows->reader->settings->type, value->text) ||
           columns_refuse_late(rows->reader, path);
}

/* A value that was too long gets a row, if it gave none and is on the identifiers' path. */
static bool emit_long(struct json_rows *rows, const struct record *record,
                      const struct json_node *prefix)
{
    size_t depth = rows->origin.depth;
    bool is_closed = rows->origin.part == PART_CLOSED;
    bool needs_row =
        !(is_closed && rows->depth_with_row >= depth) &&
        (!prefix || (json_walk(&rows->walker, prefix, NULL, NULL) &&
                     json_path_leads_to(buffer_span(&rows->walker.path), rows->column)));
    if (needs_row || rows->depth_with_row >= depth)
        rows->depth_with_row = depth - is_closed;
    for (size_t i = 0; is_closed && i < rows->reader->settings->extra_count; i++)
        if (rows->extras[i].wrapper_depth >= depth)
            rows->extras[i].wrapper_depth = 0;
    return !needs_row || reader_reject_too_long(rows->reader, record);
}

bool json_rows_emit(struct json_rows *rows, const struct record *record, const char *problem)
{
    if (record->too_long)
        return reader_reject_too_long(rows->reader, record);
    const struct json_node *value =
        problem ? NULL : json_walker_parse(&rows->walker, record->text, &problem);
    if (rows->origin.part == PART_LONG || rows->origin.part == PART_CLOSED)
        return emit_long(rows, record, value);
    rows->emitted = false;
    rows->reader->may_refuse_late |= rows->origin.part == PART_INNER;
    bool going = !value || json_walk(&rows->walker, value, emit_leaf, rows);
    if (rows->emitted)
        rows->depth_with_row = rows->origin.depth;
    bool is_unread = !rows->emitted && rows->origin.part == PART_INNER;
    if (going && value && !rows->reader->settings->column &&
        (is_unread || rows->reader->settings->has_issuer))
        going = json_walk(&rows->walker, value, check_leaf, rows);
    if (going && !rows->emitted && (rows->origin.part == PART_WHOLE || !value)) {
        fill_extras(rows, value ? &(struct json_scope){.node = value} : NULL);
        going = reader_reject(rows->reader, record->text, value ? FLAW_EMPTY : FLAW_UNSUPPORTED,
                              value ? lacks_key : problem);
    }
    return going;
}

void json_rows_init(struct json_rows *rows, struct list_reader *reader)
{
    *rows = (struct json_rows){.reader = reader,
                               .extras =
                                   memory_new(reader->settings->extra_count, sizeof *rows->extras)};
}

void json_rows_free(struct json_rows *rows)
{
    for (size_t i = 0; i < rows->reader->settings->extra_count; i++) {
        buffer_free(&rows->extras[i].text);
        buffer_free(&rows->extras[i].wrapper_text);
    }
    free(rows->extras);
    buffer_free(&rows->cell);
    columns_free(&rows->columns);
    json_walker_free(&rows->walker);
}
