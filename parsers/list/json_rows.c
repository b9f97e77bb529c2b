#include "parsers/list/json_rows.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/list/cell.h"
#include "parsers/list/columns.h"

enum { KEYS_MAX = 1000 }; /* Bounds the search for a column; more are data used as keys. */

static const char lacks_key[] = "the record lacks the identifier's key";

struct held_record {
    size_t size;
    bool too_long;
    struct json_origin origin;
    const char *problem;
};

/* An array or object around the value that a walk has reached. */
struct scope {
    const struct json_node *node;
    size_t path_size;
    const struct scope *outer;
    size_t depth; /* 1 for the outermost. */
};

/* An extra column. A wrapper that was opened may have a value for all the rows in it. */
struct extra {
    struct span path;
    struct buffer text, wrapper_text;
    size_t wrapper_depth; /* 0 if there is no such value. */
    bool warned;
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
    struct buffer unheld_path; /* Of the last element that there was no room to hold. */
    struct columns columns;

    struct span column; /* None while all records are bare values. */
    struct extra *extras;
    struct buffer cell;
    bool emitted; /* Something, of the current record. */
    struct json_origin origin;
    size_t served; /* So many of the opened arrays and objects have had a row. */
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
    struct scope scope = {node, rows->path.size, outer, outer ? outer->depth + 1 : 1};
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

/* Whether a value belongs to an opened object itself, and not to a list in it. */
static bool is_of_wrapper(const struct json_rows *rows, const struct scope *scope)
{
    for (; rows->origin.part == PART_INNER && scope && scope->depth >= rows->origin.depth;
         scope = scope->outer)
        if (scope->node->kind == NODE_ARRAY)
            return false;
    return rows->origin.part == PART_INNER;
}

static bool count_leaf(struct json_rows *rows, const struct json_node *value,
                       const struct scope *scope)
{
    struct span path = buffer_span(&rows->path);
    struct columns *columns = &rows->columns;
    if (value->kind == NODE_OBJECT)
        return true;
    struct span text = is_of_wrapper(rows, scope) ? SPAN("") : cell_of(rows, value);
    bool is_wanted = cell_is_wanted(rows->reader->settings->type, text);
    rows->saw_identifier = rows->saw_identifier || is_wanted;
    if (!scope)
        return true;

    size_t i = 0;
    while (i < columns->count && !span_equal(buffer_span(&columns->items[i].heading), path))
        i++;
    if (i < columns->count || i < KEYS_MAX / (is_wanted || rows->origin.part == PART_WHOLE ? 1 : 2))
        cell_count(&(i < columns->count ? &columns->items[i] : columns_add(columns, path))->cells,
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
        struct extra *extra = &rows->extras[i];
        const struct json_node *value = find_around(rows, scope, extra->path);
        if (value)
            rows->reader->extras[i] =
                value->kind == NODE_NULL ? SPAN_NONE : text_of(&extra->text, value);
        else
            rows->reader->extras[i] =
                extra->wrapper_depth ? buffer_span(&extra->wrapper_text) : SPAN_NONE;
    }
}

static void remember_extras(struct json_rows *rows, const struct scope *scope)
{
    for (size_t i = 0; i < rows->reader->settings->extra_count; i++) {
        struct extra *extra = &rows->extras[i];
        const struct json_node *value = find_around(rows, scope, extra->path);
        if (!value || value->kind == NODE_NULL)
            continue;
        extra->wrapper_text.size = 0;
        json_put_text(&extra->wrapper_text, value);
        extra->wrapper_depth = rows->origin.depth;
        if (rows->served >= rows->origin.depth && !extra->warned) {
            extra->warned = true;
            source_notify(
                rows->reader->source, true,
                "the key \"%.*s\" follows a long list, whose rows have gone without it; move it before the list",
                SPAN_ARG(text_excerpt(extra->path)));
        }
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
    if (is_of_wrapper(rows, scope)) {
        remember_extras(rows, scope);
        return true;
    }
    if (value->kind == NODE_OBJECT && scope->depth < rows->origin.depth)
        return true; /* It is opened, and this is only a part of it. */
    if (value->kind == NODE_OBJECT)
        return check_element(rows, value);
    if (scope && !(rows->column.data && span_equal(buffer_span(&rows->path), rows->column)))
        return true;
    rows->emitted = true;
    fill_extras(rows, scope);
    return reader_emit_cell(rows->reader, cell_of(rows, value));
}

static bool pass_by(struct json_rows *rows __attribute__((unused)),
                    const struct json_node *value __attribute__((unused)),
                    const struct scope *scope __attribute__((unused)))
{
    return true;
}

/* Whether the column is `path` or lies within it. */
static bool leads_to(struct span path, struct span column)
{
    return path.size == 0 ||
           (text_take_prefix(&column, path) && (column.size == 0 || column.data[0] == '.'));
}

/* What was too long is owed a row, if it gave none and stands where the identifiers do. */
static bool emit_long(struct json_rows *rows, const struct record *record,
                      const struct json_node *lead)
{
    size_t depth = rows->origin.depth;
    bool is_closed = rows->origin.part == PART_CLOSED;
    bool is_owed = !(is_closed && rows->served >= depth) &&
                   (!lead || (walk(rows, lead, NULL, pass_by) &&
                              leads_to(buffer_span(&rows->path), rows->column)));
    if (is_owed || rows->served >= depth)
        rows->served = depth - is_closed;
    for (size_t i = 0; is_closed && i < rows->reader->settings->extra_count; i++)
        if (rows->extras[i].wrapper_depth >= depth)
            rows->extras[i].wrapper_depth = 0;
    return !is_owed || reader_reject_too_long(rows->reader, record);
}

static bool emit_record(struct json_rows *rows, const struct record *record, const char *problem)
{
    if (record->too_long)
        return reader_reject_too_long(rows->reader, record);
    const struct json_node *value = problem ? NULL : parse(rows, record->text, &problem);
    if (rows->origin.part == PART_LONG || rows->origin.part == PART_CLOSED)
        return emit_long(rows, record, value);
    rows->emitted = false;
    bool going = !value || walk(rows, value, NULL, emit_leaf);
    if (rows->emitted)
        rows->served = rows->origin.depth;
    if (going && !rows->emitted && (rows->origin.part == PART_WHOLE || !value)) {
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
            rows->extras[i].path = buffer_span(&rows->columns.items[index].heading);
            continue;
        }
        rows->extras[i].path = span_of(name);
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
    if (rows->unheld_path.size > 0 && leads_to(buffer_span(&rows->unheld_path), rows->column))
        return fault_usage(
            reader->fault,
            "%s: the list starts with many records that hold no identifier; give --column \"%.*s\"",
            source_name(reader->source), SPAN_ARG(text_excerpt(rows->column)));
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
        rows->origin = held->origin;
        going = emit_record(rows, &record, held->problem);
    }
    return going;
}

bool json_rows_can_settle(const struct json_rows *rows)
{
    return !rows->settled && rows->saw_identifier;
}

/* Other things that a wrapper holds must not crowd its list out of the sample. */
static bool is_crowded_out(struct json_rows *rows, const struct json_node *value)
{
    if (rows->origin.part != PART_INNER || !value || rows->saw_identifier ||
        (rows->held_count < SAMPLE_RECORDS / 2 &&
         rows->held_text.size < reader_sample_size(rows->reader) / 4))
        return false;
    rows->path.size = 0;
    for (size_t depth = 1; depth < rows->origin.depth && value->size > 1; depth++) {
        value++;
        buffer_put_string(&rows->path, value->key.data && rows->path.size > 0 ? "." : "");
        buffer_put(&rows->path, value->key);
    }
    if (value->kind != NODE_ARRAY) /* One short value may be wanted as an extra. */
        return value->size > 2 || value[value->size - 1].text.size > 1000 ||
               rows->held_count >= 3 * SAMPLE_RECORDS / 4;
    const char *column = rows->reader->settings->column;
    if (column && leads_to(buffer_span(&rows->path), span_of(column)))
        return false;
    rows->unheld_path.size = 0;
    buffer_put(&rows->unheld_path, buffer_span(&rows->path));
    return true;
}

bool json_rows_add(struct json_rows *rows, const struct record *record, struct json_origin origin,
                   const char *problem)
{
    rows->origin = origin.part == PART_WHOLE ? (struct json_origin){0} : origin;
    if (rows->settled)
        return emit_record(rows, record, problem);

    const struct json_node *value =
        problem || record->too_long ? NULL : parse(rows, record->text, &problem);
    if (value && (origin.part == PART_WHOLE || origin.part == PART_INNER))
        walk(rows, value, NULL, count_leaf);
    if (is_crowded_out(rows, value))
        return true;

    struct span text = record->too_long ? text_excerpt(record->text) : record->text;
    buffer_put(&rows->held_text, text);
    rows->held[rows->held_count++] =
        (struct held_record){text.size, record->too_long, rows->origin, problem};
    bool is_full = rows->held_count == SAMPLE_RECORDS ||
                   rows->held_text.size >= reader_sample_size(rows->reader);
    return !is_full || json_rows_settle(rows, false);
}

struct json_rows *json_rows_create(struct list_reader *reader, const char *layout)
{
    struct json_rows *rows = memory_new(1, sizeof *rows);
    rows->reader = reader;
    rows->layout = layout;
    rows->extras = memory_new(reader->settings->extra_count, sizeof *rows->extras);
    return rows;
}

void json_rows_destroy(struct json_rows *rows)
{
    for (size_t i = 0; i < rows->reader->settings->extra_count; i++) {
        buffer_free(&rows->extras[i].text);
        buffer_free(&rows->extras[i].wrapper_text);
    }
    free(rows->extras);
    buffer_free(&rows->unheld_path);
    buffer_free(&rows->cell);
    buffer_free(&rows->held_text);
    columns_free(&rows->columns);
    buffer_free(&rows->path);
    buffer_free(&rows->keys);
    json_free(&rows->json);
    free(rows);
}
