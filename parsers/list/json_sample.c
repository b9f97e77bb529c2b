#include "parsers/list/json_sample.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/list/cell.h"
#include "parsers/list/json_rows.h"

enum {
    KEYS_MAX = 1000,       /* Bounds the search for a column; more are data used as keys. */
    EXTRA_SIZE_MAX = 1000, /* Of a wrapper's value that is held while the sample is crowded. */
};

struct held_record {
    size_t size;
    bool too_long;
    struct json_origin origin;
    const char *problem;
};

struct json_sample {
    struct json_rows rows;
    const char *layout;

    bool has_column;
    struct buffer held_text;
    struct held_record held[SAMPLE_RECORDS];
    size_t held_count;
    bool saw_identifier;
    struct buffer unheld_path; /* Of the last element that there was no room to hold. */

    /* Objects that have identifiers for keys, and how many of them start with the same key. */
    size_t maps, maps_alike;
    struct buffer map_key;
};

static bool count_leaf(void *context, const struct json_node *value, const struct json_scope *scope)
{
    struct json_sample *sample = context;
    struct json_rows *rows = &sample->rows;
    struct span path = buffer_span(&rows->walker.path);
    struct columns *columns = &rows->columns;
    if (value->kind == NODE_OBJECT)
        return true;
    struct span text =
        json_rows_is_of_wrapper(rows, scope) ? SPAN("") : json_rows_cell(rows, value);
    bool is_wanted = cell_is_wanted(rows->reader->settings->type, text);
    sample->saw_identifier = sample->saw_identifier || is_wanted;
    if (!scope) {
        cell_count(&rows->reader->column, rows->reader->settings->type, text);
        return true;
    }

    struct input_column *column = columns_at_path(columns, path);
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
static void count_map(struct json_sample *sample, const struct json_node *record)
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
        if (sample->maps++ == 0)
            buffer_put(&sample->map_key, first);
        sample->maps_alike += span_equal(first, buffer_span(&sample->map_key));
        return;
    }
}

/* Only values are read, so identifiers as keys would be lost. A dotted key that comes again in most
 * records is a field's name. Without an issuer, a column with a clear heading may still be read. */
static bool check_maps(const struct json_sample *sample)
{
    const struct json_rows *rows = &sample->rows;
    const struct input_settings *settings = rows->reader->settings;
    if (sample->maps == 0 || (sample->maps > 1 && 2 * sample->maps_alike > sample->maps))
        return true;
    for (size_t i = 0; i < rows->columns.count && !settings->has_issuer; i++)
        if (rows->columns.items[i].cells.identifiers > 1 &&
            cell_heading(NULL, buffer_span(&rows->columns.items[i].heading)) == HEADING_NAMES)
            return true;
    return reader_refuse(rows->reader,
                         "keys such as \"%.*s\" seem to be the identifiers, but only values are "
                         "read; list the keys first, as with jq, or choose values with --column",
                         SPAN_ARG(text_excerpt(buffer_span(&sample->map_key))));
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

static bool choose_columns(struct json_sample *sample, bool saw_all)
{
    struct json_rows *rows = &sample->rows;
    struct list_reader *reader = rows->reader;
    size_t index;
    if (!check_maps(sample) || (sample->held_count > 0 && !choose_extras(rows, saw_all)))
        return false;
    reader->may_refuse_late = reader->settings->has_issuer && !reader->settings->column;
    if (rows->columns.count == 0) {
        rows->column = span_of(reader->settings->column);
        reader->column.is_bare = true;
        reader->column.addresses = 0; /* As in a list. */
        reader_note(reader, "%s", sample->layout);
        return reader_check_column(reader, SPAN_NONE);
    }
    if (!columns_choose(&rows->columns, reader, saw_all, sample->layout, &index))
        return false;
    rows->column = buffer_span(&rows->columns.items[index].path);
    if (reader->extent)
        rows->next_column = buffer_span(&rows->columns.items[index + 1].path);
    if (sample->unheld_path.size > 0 &&
        json_path_leads_to(buffer_span(&sample->unheld_path), rows->column))
        return reader_refuse(
            reader,
            "the list starts with many records that hold no identifier; give --column \"%.*s\"",
            SPAN_ARG(text_excerpt(rows->column)));
    return true;
}

bool json_sample_flush(struct json_sample *sample, bool saw_all)
{
    struct json_rows *rows = &sample->rows;
    if (sample->has_column)
        return true;
    sample->has_column = true;
    bool going = choose_columns(sample, saw_all);
    struct span rest = buffer_span(&sample->held_text);
    for (size_t i = 0; going && i < sample->held_count; i++) {
        const struct held_record *held = &sample->held[i];
        struct record record = {.text = span_head(rest, held->size), .too_long = held->too_long};
        rest = span_skip(rest, held->size);
        rows->origin = held->origin;
        going = json_rows_emit(rows, &record, held->problem);
    }
    return going;
}

bool json_sample_can_flush(const struct json_sample *sample)
{
    return !sample->has_column && sample->saw_identifier;
}

/* Whether to drop a wrapper's value, so that the sample has room for its list. The path of a
 * dropped element is noted: if that proves to be the list, rows were lost and the file is refused.
 */
static bool drop_from_sample(struct json_sample *sample, const struct json_node *value)
{
    struct json_rows *rows = &sample->rows;
    if (rows->origin.part != PART_INNER || !value || sample->saw_identifier ||
        (sample->held_count < SAMPLE_RECORDS / 2 &&
         sample->held_text.size < reader_sample_size(rows->reader) / 4))
        return false;
    rows->walker.path.size = 0;
    for (size_t depth = 1; depth < rows->origin.depth && value->size > 1; depth++)
        json_path_add(&rows->walker.path, (++value)->key);
    if (value->kind != NODE_ARRAY) /* One short value may be wanted as an extra. */
        return value->size > 2 || value[value->size - 1].text.size > EXTRA_SIZE_MAX ||
               sample->held_count >= 3 * SAMPLE_RECORDS / 4;
    const char *column = rows->reader->settings->column;
    if (column && json_path_leads_to(buffer_span(&rows->walker.path), span_of(column)))
        return false;
    sample->unheld_path.size = 0;
    buffer_put(&sample->unheld_path, buffer_span(&rows->walker.path));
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

static void take_header(struct json_sample *sample, const struct json_node *record)
{
    struct json_rows *rows = &sample->rows;
    for (JSON_CHILDREN(cell, record))
        buffer_put_number(&columns_add(&rows->columns, text_trim(cell->text))->path,
                          (size_t)(cell - record));
    sample->layout = "JSON, with a header in its first array";
}

bool json_sample_add(struct json_sample *sample, const struct record *record,
                     struct json_origin origin, const char *problem)
{
    struct json_rows *rows = &sample->rows;
    rows->origin = origin;
    if (sample->has_column)
        return json_rows_emit(rows, record, problem);

    const struct json_node *value = problem || record->too_long
                                        ? NULL
                                        : json_walker_parse(&rows->walker, record->text, &problem);
    if (value && sample->held_count + rows->columns.count == 0 && origin.part == PART_WHOLE &&
        is_header(rows, value)) {
        take_header(sample, value);
        return true;
    }
    if (value && (origin.part == PART_WHOLE || origin.part == PART_INNER))
        json_walk(&rows->walker, value, count_leaf, sample);
    if (value && !rows->reader->settings->column && !rows->reader->settings->type)
        count_map(sample, value);
    if (drop_from_sample(sample, value))
        return true;

    struct span text = record->too_long ? text_excerpt(record->text) : record->text;
    buffer_put(&sample->held_text, text);
    sample->held[sample->held_count++] = (struct held_record){
        .size = text.size, .too_long = record->too_long, .origin = origin, .problem = problem};
    bool is_full = sample->held_count == SAMPLE_RECORDS ||
                   sample->held_text.size >= reader_sample_size(rows->reader);
    return !is_full || json_sample_flush(sample, false);
}

struct json_sample *json_sample_create(struct list_reader *reader, const char *layout)
{
    struct json_sample *sample = memory_new(1, sizeof *sample);
    json_rows_init(&sample->rows, reader);
    sample->layout = layout;
    return sample;
}

void json_sample_destroy(struct json_sample *sample)
{
    json_rows_free(&sample->rows);
    buffer_free(&sample->unheld_path);
    buffer_free(&sample->map_key);
    buffer_free(&sample->held_text);
    free(sample);
}
