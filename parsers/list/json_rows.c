#include "parsers/list/json_rows.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/format/json.h"
#include "parsers/list/cell.h"
#include "parsers/list/columns.h"

enum { KEYS_MAX = 1000 }; /* Bounds the search for a column; more are data used as keys. */

static const char lacks_key[] = "the record lacks the identifier's key";

struct held_record {
    size_t size;
    bool too_long;
    const char *problem;
};

/* An array or object around the value that a walk has reached. */
struct scope {
    const struct json_node *node;
    size_t path_size;
    const struct scope *outer;
};

struct json_rows {
    struct list_reader *reader;
    const char *layout;
    struct json_reader json;
    struct buffer path, keys;

    bool settled;
    struct buffer held_text;
    struct held_record held[SAMPLE_RECORDS];
    size_t held_count;
    bool saw_identifier;
    struct columns columns;

    struct span column;         /* None while all records are bare values. */
    struct span *extra_columns; /* Paths. */
    struct buffer *extra_texts;
    struct buffer cell;
    bool emitted; /* Something, of the current record. */
};

static int compare_keys(const void *a, const void *b)
{
    return span_compare(*(const struct span *)a, *(const struct span *)b);
}

static bool has_key_twice(struct json_rows *rows, const struct json_node *object)
{
    struct span *keys = (struct span *)buffer_reserve(&rows->keys, object->size * sizeof *keys);
    size_t count = 0;
    for (JSON_CHILDREN(member, object))
        keys[count++] = member->key;
    qsort(keys, count, sizeof *keys, compare_keys);
    while (count > 1 && !span_equal(keys[count - 1], keys[count - 2]))
        count--;
    return count > 1;
}

/* Which of two equal keys was meant cannot be known, so such a record is refused. */
static const struct json_node *parse(struct json_rows *rows, struct span text, const char **problem)
{
    const struct json_node *root = json_parse(&rows->json, text);
    *problem = root ? NULL : "the record is not valid JSON";
    for (size_t i = 0; root && i < root->size; i++)
        if (root[i].kind == NODE_OBJECT && has_key_twice(rows, &root[i]))
            *problem = "the JSON object has a key twice";
    return *problem ? NULL : root;
}

typedef bool leaf_handler(struct json_rows *rows, const struct json_node *value,
                          const struct scope *scope);

/* Handles each string, literal and empty array, and each object in an array before its members.
 * `rows->path` is then its column: keys joined by dots, as in `contact.email`. Arrays add nothing
 * to that, but a record that is itself an array has the columns `1`, `2` and so on. */
static bool walk(struct json_rows *rows, const struct json_node *node, const struct scope *outer,
                 leaf_handler *handle)
{
    rows->path.size = outer ? rows->path.size : 0;
    if (node->kind != NODE_OBJECT && node->size == 1)
        return handle(rows, node, outer);
    struct scope scope = {node, rows->path.size, outer};
    size_t position = 0;
    for (JSON_CHILDREN(child, node)) {
        rows->path.size = scope.path_size;
        buffer_put_string(&rows->path, child->key.data && scope.path_size > 0 ? "." : "");
        buffer_put(&rows->path, child->key);
        if (!child->key.data && !outer)
            buffer_put_number(&rows->path, ++position);
        if (!child->key.data && child->kind == NODE_OBJECT && !handle(rows, child, &scope))
            return false;
        if (!walk(rows, child, &scope, handle))
            return false;
    }
    return true;
}

static struct span text_of(struct buffer *room, const struct json_node *value)
{
    if (value->kind == NODE_STRING || value->kind == NODE_NULL)
        return value->text;
    room->size = 0;
    json_put_text(room, value);
    return buffer_span(room);
}

static struct span cell_of(struct json_rows *rows, const struct json_node *value)
{
    return value->kind == NODE_ARRAY ? SPAN("") : text_of(&rows->cell, value);
}

static bool count_leaf(struct json_rows *rows, const struct json_node *value,
                       const struct scope *scope)
{
    struct span path = buffer_span(&rows->path);
    struct columns *columns = &rows->columns;
    if (value->kind == NODE_OBJECT)
        return true;
    struct span text = cell_of(rows, value);
    rows->saw_identifier =
        rows->saw_identifier || cell_is_wanted(rows->reader->settings->type, text);
    if (!scope)
        return true;

    size_t i = 0;
    while (i < columns->count && !span_equal(buffer_span(&columns->items[i].heading), path))
        i++;
    if (i < KEYS_MAX)
        column_count_cell(i < columns->count ? &columns->items[i] : columns_add(columns, path),
                          rows->reader->settings->type, text);
    return true;
}

/* Seeks a column from the innermost object outward, by its path or by the part from there on. */
static const struct json_node *find_around(const struct json_rows *rows, const struct scope *scope,
                                           struct span path)
{
    const struct json_node *value = NULL;
    for (; scope && !value; scope = scope->outer) {
        struct span here = span_head(buffer_span(&rows->path), scope->path_size), rest = path;
        if (!text_take_prefix(&rest, here) || !text_take_prefix(&rest, SPAN(".")))
            rest = path;
        if (!scope->outer || scope->node->kind == NODE_OBJECT)
            value = json_find(scope->node, rest);
    }
    return value;
}

static void fill_extras(struct json_rows *rows, const struct scope *scope)
{
    for (size_t i = 0; i < rows->reader->settings->extra_count; i++) {
        const struct json_node *value = find_around(rows, scope, rows->extra_columns[i]);
        rows->reader->extras[i] =
            value && value->kind != NODE_NULL ? text_of(&rows->extra_texts[i], value) : SPAN_NONE;
    }
}

/* In `{"data": [...]}` each object is a record of its own, and is owed a row. */
static bool check_element(struct json_rows *rows, const struct json_node *object)
{
    struct span rest = rows->column, key;
    if (!text_take_prefix(&rest, buffer_span(&rows->path)) || !text_take_prefix(&rest, SPAN(".")) ||
        json_find(object, rest) ||
        (span_split(&rest, '.', &key) && rest.data && json_find(object, key)))
        return true;
    rows->emitted = true;
    fill_extras(rows, &(struct scope){.node = object});
    return reader_reject(rows->reader, cell_of(rows, object), FLAW_EMPTY, lacks_key);
}

static bool emit_leaf(struct json_rows *rows, const struct json_node *value,
                      const struct scope *scope)
{
    if (value->kind == NODE_OBJECT)
        return check_element(rows, value);
    if (scope && !(rows->column.data && span_equal(buffer_span(&rows->path), rows->column)))
        return true;
    rows->emitted = true;
    fill_extras(rows, scope);
    return reader_emit_cell(rows->reader, cell_of(rows, value));
}

static bool emit_record(struct json_rows *rows, const struct record *record, const char *problem)
{
    if (record->too_long)
        return reader_reject_too_long(rows->reader, record);
    const struct json_node *value = problem ? NULL : parse(rows, record->text, &problem);
    rows->emitted = false;
    bool going = !value || walk(rows, value, NULL, emit_leaf);
    if (going && !rows->emitted) {
        fill_extras(rows, value ? &(struct scope){.node = value} : NULL);
        going = reader_reject(rows->reader, record->text, value ? FLAW_EMPTY : FLAW_UNSUPPORTED,
                              value ? lacks_key : problem);
    }
    return going;
}

/* Whether some column lies in an object called `name`, or is called that within an object. */
static bool is_part_of_a_path(const struct columns *columns, const char *name)
{
    for (size_t i = 0; i < columns->count; i++) {
        struct span rest = buffer_span(&columns->items[i].heading);
        for (struct span key; span_split(&rest, '.', &key);)
            if (span_is(key, name))
                return true;
    }
    return false;
}

static bool choose_extras(struct json_rows *rows, bool saw_all)
{
    struct list_reader *reader = rows->reader;
    for (size_t i = 0; i < reader->settings->extra_count; i++) {
        const char *name = reader->settings->extra_columns[i];
        size_t index = columns_find(&rows->columns, name);
        if (index != NO_COLUMN) {
            rows->columns.items[index].is_extra = true;
            rows->extra_columns[i] = buffer_span(&rows->columns.items[index].heading);
            continue;
        }
        rows->extra_columns[i] = span_of(name);
        if (is_part_of_a_path(&rows->columns, name))
            continue;
        if (saw_all)
            return columns_require(&rows->columns, reader, name, &index);
        source_notify(reader->source, true, "none of the first records has the key \"%s\"", name);
    }
    return true;
}

static bool choose_columns(struct json_rows *rows, bool saw_all)
{
    struct list_reader *reader = rows->reader;
    size_t index;
    if (saw_all && rows->held_count == 1 && rows->held[0].too_long)
        return fault_fail(reader->fault,
                          "%s: the JSON text is one record of more than 64 KiB; take the array out "
                          "of it first, as with `jq .data`",
                          source_name(reader->source));
    if (rows->held_count > 0 && !choose_extras(rows, saw_all))
        return false;
    if (rows->columns.count == 0) {
        rows->column = span_of(reader->settings->column);
        source_notify(reader->source, false, "%s", rows->layout);
        return true;
    }
    if (!columns_choose(&rows->columns, reader, saw_all, rows->layout, &index))
        return false;
    rows->column = buffer_span(&rows->columns.items[index].heading);
    return true;
}

bool json_rows_settle(struct json_rows *rows, bool saw_all)
{
    if (rows->settled)
        return true;
    rows->settled = true;
    bool going = choose_columns(rows, saw_all);
    struct span rest = buffer_span(&rows->held_text);
    for (size_t i = 0; going && i < rows->held_count; i++) {
        const struct held_record *held = &rows->held[i];
        struct record record = {.text = span_head(rest, held->size), .too_long = held->too_long};
        rest = span_skip(rest, held->size);
        going = emit_record(rows, &record, held->problem);
    }
    return going;
}

bool json_rows_can_settle(const struct json_rows *rows)
{
    return !rows->settled && rows->saw_identifier;
}

bool json_rows_add(struct json_rows *rows, const struct record *record, const char *problem)
{
    if (rows->settled)
        return emit_record(rows, record, problem);

    const struct json_node *value =
        problem || record->too_long ? NULL : parse(rows, record->text, &problem);
    if (value)
        walk(rows, value, NULL, count_leaf);

    struct span text = record->too_long ? text_excerpt(record->text) : record->text;
    buffer_put(&rows->held_text, text);
    rows->held[rows->held_count++] = (struct held_record){text.size, record->too_long, problem};
    bool is_full = rows->held_count == SAMPLE_RECORDS ||
                   rows->held_text.size >= reader_sample_size(rows->reader);
    return !is_full || json_rows_settle(rows, false);
}

struct json_rows *json_rows_create(struct list_reader *reader, const char *layout)
{
    struct json_rows *rows = memory_new(1, sizeof *rows);
    rows->reader = reader;
    rows->layout = layout;
    rows->extra_columns = memory_new(reader->settings->extra_count, sizeof *rows->extra_columns);
    rows->extra_texts = memory_new(reader->settings->extra_count, sizeof *rows->extra_texts);
    return rows;
}

void json_rows_destroy(struct json_rows *rows)
{
    for (size_t i = 0; i < rows->reader->settings->extra_count; i++)
        buffer_free(&rows->extra_texts[i]);
    free(rows->extra_texts);
    free(rows->extra_columns);
    buffer_free(&rows->cell);
    buffer_free(&rows->held_text);
    columns_free(&rows->columns);
    buffer_free(&rows->path);
    buffer_free(&rows->keys);
    json_free(&rows->json);
    free(rows);
}
