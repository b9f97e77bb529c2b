#include "parsers/list/json_rows.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/format/json_walk.h"
#include "parsers/list/cell.h"
#include "parsers/list/columns.h"

enum {
    KEYS_MAX = 1000,       /* Bounds the search for a column; more are data used as keys. */
    EXTRA_SIZE_MAX = 1000, /* Of a wrapper's value that is held while the sample is crowded. */
};

static const char lacks_key[] = "the record lacks the identifier's key";

struct held_record {
    size_t size;
    bool too_long;
    struct json_origin origin;
    const char *problem;
};

/* An extra column. A key of the wrapper around a list gives its value to all rows of the list. */
struct extra {
    struct span path;
    struct buffer text, wrapper_text;
    size_t wrapper_depth; /* 0 if there is no such value. */
};

struct json_rows {
    struct list_reader *reader;
    const char *layout;
    struct json_walker walker;

    bool has_column;
    struct buffer held_text;
    struct held_record held[SAMPLE_RECORDS];
    size_t held_count;
    bool saw_identifier;
    struct buffer unheld_path; /* Of the last element that there was no room to hold. */
    struct columns columns;

    /* Objects that have identifiers for keys, and how many of them start with the same key. */
    size_t maps, maps_alike;
    struct buffer map_key;

    struct span column; /* None while all records are bare values. */
    struct span next_column;
    struct extra *extras;
    struct buffer cell;
    bool emitted; /* Something, of the current record. */
    struct json_origin origin;
    size_t depth_with_row; /* How many of the open arrays and objects have given a row. */
};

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
static bool is_of_wrapper(const struct json_rows *rows, const struct json_scope *scope)
{
    for (; rows->origin.part == PART_INNER && scope && scope->depth >= rows->origin.depth;
         scope = scope->outer)
        if (scope->node->kind == NODE_ARRAY)
            return false;
    return rows->origin.part == PART_INNER;
}

static struct input_column *column_at(const struct columns *columns, struct span path)
{
    for (size_t i = 0; i < columns->count; i++)
        if (span_equal(buffer_span(&columns->items[i].path), path))
            return &columns->items[i];
    return NULL;
}

static bool count_leaf(void *context, const struct json_node *value, const struct json_scope *scope)
{
    struct json_rows *rows = context;
    struct span path = buffer_span(&rows->walker.path);
    struct columns *columns = &rows->columns;
    if (value->kind == NODE_OBJECT)
        return true;
    struct span text = is_of_wrapper(rows, scope) ? SPAN("") : cell_of(rows, value);
    bool is_wanted = cell_is_wanted(rows->reader->settings->type, text);
    rows->saw_identifier = rows->saw_identifier || is_wanted;
    if (!scope) {
        cell_count(&rows->reader->column, rows->reader->settings->type, text);
        return true;
    }

    struct input_column *column = column_at(columns, path);
    bool is_likely = is_wanted || rows->origin.part == PART_WHOLE;
    if (!column && columns->count < (is_likely ? KEYS_MAX : KEYS_MAX / 2)) {
        column = columns_add(columns, path);
        buffer_put(&column->path, path);
    }
    if (column)
        cell_count(&column->cells, rows->reader->settings->type, text);
    if (column && value[-1].kind == NODE_STRING)
        extent_count(column->extents, value[-1].text, text);
    return true;
}

/* Counts the first object of a record in which identifiers are most keys, or that of an object. */
static void count_map(struct json_rows *rows, const struct json_node *record)
{
    for (const struct json_node *object = record; object < record + record->size; object++) {
        size_t keys = 0, identifiers = 0;
        bool keys_object = false;
        struct span first = SPAN_NONE;
        for (JSON_CHILDREN(member, object)) {
            keys++;
            if (!cell_is_identifier(member->key))
                continue;
            first = identifiers++ == 0 ? member->key : first;
            keys_object |= member->kind == NODE_OBJECT;
        }
        if (2 * identifiers <= keys && !keys_object)
            continue;
        if (rows->maps++ == 0)
            buffer_put(&rows->map_key, first);
        rows->maps_alike += span_equal(first, buffer_span(&rows->map_key));
        return;
    }
}

/* Only values are read, so identifiers as keys would be lost. A dotted key that comes again in most
 * records is a field's name. Without an issuer, a column with a clear heading may still be read. */
static bool check_maps(const struct json_rows *rows)
{
    const struct input_settings *settings = rows->reader->settings;
    if (rows->maps == 0 || (rows->maps > 1 && 2 * rows->maps_alike > rows->maps))
        return true;
    for (size_t i = 0; i < rows->columns.count && !settings->has_issuer; i++)
        if (rows->columns.items[i].cells.identifiers > 1 &&
            cell_heading(NULL, buffer_span(&rows->columns.items[i].heading)) == HEADING_NAMES)
            return true;
    return reader_refuse(rows->reader,
                         "keys such as \"%.*s\" seem to be the identifiers, but only values are "
                         "read; list the keys first, as with jq, or choose values with --column",
                         SPAN_ARG(text_excerpt(buffer_span(&rows->map_key))));
}

static void fill_extras(struct json_rows *rows, const struct json_scope *scope)
{
    for (size_t i = 0; i < rows->reader->settings->extra_count; i++) {
        struct extra *extra = &rows->extras[i];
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
        struct extra *extra = &rows->extras[i];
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
    return reader_reject(rows->reader, cell_of(rows, element), FLAW_EMPTY, lacks_key);
}

static bool emit_leaf(void *context, const struct json_node *value, const struct json_scope *scope)
{
    struct json_rows *rows = context;
    if (is_of_wrapper(rows, scope))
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
    return reader_emit_cell(rows->reader, cell_of(rows, value), next ? next->text : SPAN(""));
}

/* Identifiers may appear under another key after the sample, as a wrapper's second list does. */
static bool check_leaf(void *context, const struct json_node *value, const struct json_scope *scope)
{
    struct json_rows *rows = context;
    struct span path = buffer_span(&rows->walker.path);
    if (value->kind != NODE_STRING || !scope || is_of_wrapper(rows, scope))
        return true;
    for (size_t i = 0; i < rows->reader->settings->extra_count; i++)
        if (span_equal(path, rows->extras[i].path))
            return true;
    const struct input_column *column = column_at(&rows->columns, path);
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

static bool emit_record(struct json_rows *rows, const struct record *record, const char *problem)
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
            rows->extras[i].path = buffer_span(&rows->columns.items[index].path);
            continue;
        }
        rows->extras[i].path = span_of(name);
        if (is_part_of_a_path(&rows->columns, name))
            continue;
        if (saw_all)
            return columns_require(&rows->columns, reader, name, &index);
        reader_warn(reader, "none of the first records has the key \"%s\"", name);
    }
    return true;
}

static bool choose_columns(struct json_rows *rows, bool saw_all)
{
    struct list_reader *reader = rows->reader;
    size_t index;
    if (!check_maps(rows) || (rows->held_count > 0 && !choose_extras(rows, saw_all)))
        return false;
    reader->may_refuse_late = reader->settings->has_issuer && !reader->settings->column;
    if (rows->columns.count == 0) {
        rows->column = span_of(reader->settings->column);
        reader->column.is_bare = true;
        reader->column.addresses = 0; /* As in a list. */
        reader_note(reader, "%s", rows->layout);
        return reader_check_column(reader, SPAN_NONE);
    }
    if (!columns_choose(&rows->columns, reader, saw_all, rows->layout, &index))
        return false;
    rows->column = buffer_span(&rows->columns.items[index].path);
    if (reader->extent)
        rows->next_column = buffer_span(&rows->columns.items[index + 1].path);
    if (rows->unheld_path.size > 0 &&
        json_path_leads_to(buffer_span(&rows->unheld_path), rows->column))
        return reader_refuse(
            reader,
            "the list starts with many records that hold no identifier; give --column \"%.*s\"",
            SPAN_ARG(text_excerpt(rows->column)));
    return true;
}

bool json_rows_flush(struct json_rows *rows, bool saw_all)
{
    if (rows->has_column)
        return true;
    rows->has_column = true;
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

bool json_rows_can_flush(const struct json_rows *rows)
{
    return !rows->has_column && rows->saw_identifier;
}

/* Whether to drop a wrapper's value, so that the sample has room for its list. The path of a
 * dropped element is noted: if that proves to be the list, rows were lost and the file is refused.
 */
static bool drop_from_sample(struct json_rows *rows, const struct json_node *value)
{
    if (rows->origin.part != PART_INNER || !value || rows->saw_identifier ||
        (rows->held_count < SAMPLE_RECORDS / 2 &&
         rows->held_text.size < reader_sample_size(rows->reader) / 4))
        return false;
    rows->walker.path.size = 0;
    for (size_t depth = 1; depth < rows->origin.depth && value->size > 1; depth++)
        json_path_add(&rows->walker.path, (++value)->key);
    if (value->kind != NODE_ARRAY) /* One short value may be wanted as an extra. */
        return value->size > 2 || value[value->size - 1].text.size > EXTRA_SIZE_MAX ||
               rows->held_count >= 3 * SAMPLE_RECORDS / 4;
    const char *column = rows->reader->settings->column;
    if (column && json_path_leads_to(buffer_span(&rows->walker.path), span_of(column)))
        return false;
    rows->unheld_path.size = 0;
    buffer_put(&rows->unheld_path, buffer_span(&rows->walker.path));
    return true;
}

/* Whether the first record is an array of headings. */
static bool is_header(const struct json_rows *rows, const struct json_node *record)
{
    const struct input_settings *settings = rows->reader->settings;
    bool has_heading = false;
    for (JSON_CHILDREN(cell, record)) {
        if (cell->key.data || cell->kind != NODE_STRING || cell_is_numeric(cell->text) ||
            span_has(cell->text, '@') || cell_is_wanted(settings->type, cell->text))
            return false;
        has_heading |=
            (settings->column && span_equal_nocase(cell->text, span_of(settings->column))) ||
            cell_heading(settings->type, cell->text) == HEADING_NAMES;
    }
    return has_heading;
}

static void take_header(struct json_rows *rows, const struct json_node *record)
{
    for (JSON_CHILDREN(cell, record))
        buffer_put_number(&columns_add(&rows->columns, text_trim(cell->text))->path,
                          (size_t)(cell - record));
    rows->layout = "JSON, with a header in its first array";
}

bool json_rows_add(struct json_rows *rows, const struct record *record, struct json_origin origin,
                   const char *problem)
{
    rows->origin = origin;
    if (rows->has_column)
        return emit_record(rows, record, problem);

    const struct json_node *value = problem || record->too_long
                                        ? NULL
                                        : json_walker_parse(&rows->walker, record->text, &problem);
    if (value && rows->held_count + rows->columns.count == 0 && origin.part == PART_WHOLE &&
        is_header(rows, value)) {
        take_header(rows, value);
        return true;
    }
    if (value && (origin.part == PART_WHOLE || origin.part == PART_INNER))
        json_walk(&rows->walker, value, count_leaf, rows);
    if (value && !rows->reader->settings->column && !rows->reader->settings->type)
        count_map(rows, value);
    if (drop_from_sample(rows, value))
        return true;

    struct span text = record->too_long ? text_excerpt(record->text) : record->text;
    buffer_put(&rows->held_text, text);
    rows->held[rows->held_count++] = (struct held_record){
        .size = text.size, .too_long = record->too_long, .origin = origin, .problem = problem};
    bool is_full = rows->held_count == SAMPLE_RECORDS ||
                   rows->held_text.size >= reader_sample_size(rows->reader);
    return !is_full || json_rows_flush(rows, false);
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
    buffer_free(&rows->map_key);
    buffer_free(&rows->cell);
    buffer_free(&rows->held_text);
    columns_free(&rows->columns);
    json_walker_free(&rows->walker);
    free(rows);
}
