#include "parsers/list/json_rows.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/format/json_walk.h"
#include "parsers/list/cell.h"
#include "parsers/list/columns.h"

enum { KEYS_MAX = 1000 }; /* Bounds the search for a column; more are data used as keys. */

static const char lacks_key[] = "the record lacks the identifier's key";

struct held_record {
    size_t size;
    bool too_long;
    const char *problem;
};

struct json_rows {
    struct list_reader *reader;
    const char *layout;
    struct json_walk walk;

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

/* Which of two equal keys was meant cannot be known, so such a record is refused. */
static json_t *parse(struct span text, const char **problem)
{
    size_t flags = JSON_DECODE_ANY | JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL;
    json_error_t error;
    json_t *value = json_loadb(text.data, text.size, flags, &error);
    if (!value && json_error_code(&error) == json_error_numeric_overflow)
        value = json_loadb(text.data, text.size, flags | JSON_DECODE_INT_AS_REAL, &error);
    if (!value)
        *problem = json_error_code(&error) == json_error_duplicate_key
                       ? "the JSON object has a key twice"
                       : "the record is not valid JSON";
    return value;
}

static struct span text_of(struct json_rows *rows, const json_t *value)
{
    if (json_is_null(value) || json_is_array(value))
        return SPAN("");
    rows->cell.size = 0;
    json_put_text(&rows->cell, value);
    return buffer_span(&rows->cell);
}

static bool count_leaf(void *context, struct span path, json_t *value)
{
    struct json_rows *rows = context;
    struct columns *columns = &rows->columns;
    if (json_is_object(value))
        return true;
    struct span text = text_of(rows, value);
    rows->saw_identifier = rows->saw_identifier || cell_is_identifier(text);
    if (rows->walk.depth == 0)
        return true;

    size_t i = 0;
    while (i < columns->count && !span_equal(buffer_span(&columns->items[i].heading), path))
        i++;
    if (i < KEYS_MAX)
        column_count_cell(i < columns->count ? &columns->items[i] : columns_add(columns, path),
                          text);
    return true;
}

/* Fills the extras from around the current leaf or, outside a walk, from `record`. */
static void fill_extras(struct json_rows *rows, json_t *record)
{
    for (size_t i = 0; i < rows->reader->settings->extra_count; i++) {
        struct span path = rows->extra_columns[i];
        json_t *value = record ? json_find(record, path) : json_walk_find(&rows->walk, path);
        rows->reader->extras[i] = SPAN_NONE;
        if (value && !json_is_null(value)) {
            rows->extra_texts[i].size = 0;
            json_put_text(&rows->extra_texts[i], value);
            rows->reader->extras[i] = buffer_span(&rows->extra_texts[i]);
        }
    }
}

/* In `{"data": [...]}` each object is a record of its own, and is owed a row. */
static bool check_element(struct json_rows *rows, struct span path, json_t *object)
{
    struct span rest = rows->column;
    struct span key;
    if (!text_take_prefix(&rest, path) || !text_take_prefix(&rest, SPAN(".")) ||
        json_find(object, rest) ||
        (span_split(&rest, '.', &key) && rest.data && json_find(object, key)))
        return true;
    rows->emitted = true;
    fill_extras(rows, object);
    return reader_reject(rows->reader, text_of(rows, object), FLAW_EMPTY, lacks_key);
}

static bool emit_leaf(void *context, struct span path, json_t *value)
{
    struct json_rows *rows = context;
    if (json_is_object(value))
        return check_element(rows, path, value);
    if (rows->walk.depth > 0 && !(rows->column.data && span_equal(path, rows->column)))
        return true;
    rows->emitted = true;
    fill_extras(rows, NULL);
    return reader_emit_cell(rows->reader, text_of(rows, value));
}

static bool emit_record(struct json_rows *rows, const struct record *record, const char *problem)
{
    if (record->too_long)
        return reader_reject_too_long(rows->reader, record);
    json_t *value = problem ? NULL : parse(record->text, &problem);
    rows->emitted = false;
    bool going = !value || json_walk(&rows->walk, value, emit_leaf, rows);
    if (going && !rows->emitted) {
        fill_extras(rows, value);
        going = reader_reject(rows->reader, record->text, value ? FLAW_EMPTY : FLAW_UNSUPPORTED,
                              value ? lacks_key : problem);
    }
    json_decref(value);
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

    json_t *value = problem || record->too_long ? NULL : parse(record->text, &problem);
    if (value)
        json_walk(&rows->walk, value, count_leaf, rows);
    json_decref(value);

    struct span text = record->too_long ? text_excerpt(record->text) : record->text;
    buffer_put(&rows->held_text, text);
    rows->held[rows->held_count++] = (struct held_record){text.size, record->too_long, problem};
    bool is_full = rows->held_count == SAMPLE_RECORDS || rows->held_text.size >= SAMPLE_SIZE;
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
    json_walk_free(&rows->walk);
    free(rows);
}
