#include "parsers/list/columns.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/list/cell.h"

enum { LISTED_MAX = 8 }; /* Columns named in one message. */

/* Columns of well-known sources that hold identifiers, but only repeat or accompany another. */
static const struct {
    const char *main, *companion;
} companions[] = {
    {"Domain", "IDN_Domain"}, /* Majestic */
    {"Domain", "TLD"},
    {"Domain", "IDN_TLD"},
    {"saddr", "daddr"},            /* ZMap: the responder, and the scanner itself */
    {"name_value", "common_name"}, /* crt.sh */
    {"name_value", "issuer_name"},
};

void columns_free(struct columns *columns)
{
    for (size_t i = 0; i < columns->count; i++) {
        buffer_free(&columns->items[i].path);
        buffer_free(&columns->items[i].heading);
    }
    free(columns->items);
    *columns = (struct columns){0};
}

struct input_column *columns_add(struct columns *columns, struct span heading)
{
    ARRAY_APPEND(columns->items, columns->count, (struct input_column){0});
    struct input_column *column = &columns->items[columns->count - 1];
    buffer_put(&column->heading, heading);
    return column;
}

static struct span heading_of(const struct columns *columns, size_t index)
{
    return buffer_span(&columns->items[index].heading);
}

size_t column_number(const char *choice)
{
    uint64_t number;
    return span_to_number(span_of(choice), UINT32_MAX, &number) && number > 0 ? (size_t)number - 1
                                                                              : NO_COLUMN;
}

struct input_column *columns_at_path(const struct columns *columns, struct span path)
{
    for (size_t i = 0; i < columns->count; i++)
        if (span_equal(buffer_span(&columns->items[i].path), path))
            return &columns->items[i];
    return NULL;
}

size_t columns_find(const struct columns *columns, const char *choice)
{
    size_t found = column_number(choice);
    if (found != NO_COLUMN)
        return found < columns->count ? found : NO_COLUMN;
    for (size_t i = 0; i < columns->count; i++) {
        if (span_is(heading_of(columns, i), choice))
            return i;
        if (found == NO_COLUMN && span_equal_nocase(heading_of(columns, i), span_of(choice)))
            found = i;
    }
    return found;
}

/* `"a", "b" and 3`: the first few of `count` columns, as a string to free(). */
static char *list_columns(const struct columns *columns, size_t count, bool only_candidates)
{
    struct buffer out = {0};
    for (size_t i = 0, listed = 0; i < columns->count && listed < LISTED_MAX; i++) {
        if (only_candidates && !columns->items[i].is_candidate)
            continue;
        buffer_put_string(&out, ++listed == 1 ? "" : listed < count ? ", " : " and ");
        if (heading_of(columns, i).size > 0)
            buffer_printf(&out, "\"%.*s\"", SPAN_ARG(text_excerpt(heading_of(columns, i))));
        else
            buffer_put_number(&out, i + 1);
    }
    if (count > LISTED_MAX)
        buffer_printf(&out, " and %zu more", count - LISTED_MAX);
    buffer_put_string(&out, count == 0 ? "nothing" : "");
    buffer_put_char(&out, '\0');
    return out.data;
}

bool columns_require(const struct columns *columns, struct list_reader *reader, const char *choice,
                     size_t *index)
{
    *index = columns_find(columns, choice);
    if (*index == NO_COLUMN) {
        char *all = list_columns(columns, columns->count, false);
        reader_refuse(reader, "there is no column \"%s\"; choose from %s", choice, all);
        free(all);
        return false;
    }
    for (size_t i = *index + 1; i < columns->count && column_is_name(choice); i++)
        if (span_equal(heading_of(columns, i), heading_of(columns, *index)))
            return reader_refuse(reader,
                                 "columns %zu and %zu are both called \"%s\"; give a number",
                                 *index + 1, i + 1, choice);
    return true;
}

size_t *columns_require_extras(struct columns *columns, struct list_reader *reader)
{
    const struct input_settings *settings = reader->settings;
    size_t *indices = memory_new(settings->extra_count, sizeof *indices);
    for (size_t i = 0; i < settings->extra_count; i++)
        if (columns_require(columns, reader, settings->extra_columns[i], &indices[i]))
            columns->items[indices[i]].is_extra = true;
    return indices;
}

/* How the next column ends the blocks that most addresses in this one start, if it does. */
static enum extent extent_after(const struct columns *columns, size_t index)
{
    if (index + 1 >= columns->count || columns->items[index].cells.addresses == 0)
        return EXTENT_NONE;
    const size_t *fits = columns->items[index + 1].extents;
    enum extent best = EXTENT_LENGTH;
    for (enum extent extent = best; extent < EXTENT_KINDS; extent++)
        best = fits[extent] > fits[best] ? extent : best;
    return 2 * fits[best] > columns->items[index].cells.identifiers ? best : EXTENT_NONE;
}

/* How likely a column is to hold the identifiers, from least to most. */
enum column_rank {
    RANK_NONE,
    RANK_HEADING, /* A fitting heading, but no identifier. */
    RANK_EXTRA,   /* Identifiers, but wanted for something else. */
    RANK_FEW,     /* Some identifiers among other text. */
    RANK_MOST,    /* Mostly identifiers. */
    RANK_BOTH,    /* Identifiers, seen or perhaps still to come, under a fitting heading. */
};

static enum column_rank rank_of(const struct input_column *column, const struct cell_type *type,
                                bool saw_all)
{
    struct span text = buffer_span(&column->heading);
    enum heading heading = cell_heading(type, text);

    if (column->cells.identifiers == 0) {
        /* By itself, `name` is more likely a person's. */
        if (heading != HEADING_NAMES || span_equal_nocase(text, SPAN("name")))
            return RANK_NONE;
        return column->cells.filled > 0 || saw_all || column->is_extra ? RANK_HEADING : RANK_BOTH;
    }
    bool mostly = 2 * column->cells.identifiers >= column->cells.filled;
    if (heading == HEADING_NAMES && (mostly || !span_equal_nocase(text, SPAN("name"))))
        return column->is_extra ? RANK_MOST : RANK_BOTH;
    if (column->is_extra)
        return RANK_EXTRA;
    if (mostly && heading == HEADING_MENTIONS)
        return RANK_BOTH;
    return mostly || text.size == 0 ? RANK_MOST : RANK_FEW;
}

static bool is_companion(const struct columns *columns, size_t index)
{
    for (size_t i = 0; i < COUNT_OF(companions); i++)
        if (span_equal_nocase(heading_of(columns, index), span_of(companions[i].companion)) &&
            columns_find(columns, companions[i].main) != NO_COLUMN)
            return true;
    return false;
}

/* Whether a column seems to hold identifiers, though too few or in a form that is not read. */
static bool seems_to_hold_identifiers(const struct input_column *column,
                                      const struct cell_type *type)
{
    const struct column_counts *cells = &column->cells;
    size_t seen = cells->identifiers + cells->attempts;
    return 2 * seen > cells->filled - cells->placeholders ||
           (cells->addresses > 0 &&
            cell_heading(type, buffer_span(&column->heading)) >= HEADING_MENTIONS);
}

/* Marks the columns that may hold the identifiers, and returns their count. A clear heading over
 * identifiers outranks all other columns, unless there is an issuer. */
static size_t mark_candidates(struct columns *columns, const struct list_reader *reader,
                              bool saw_all, size_t *last)
{
    const struct input_settings *settings = reader->settings;
    enum column_rank top = RANK_HEADING;
    for (size_t i = 0; i < columns->count; i++) {
        if (extent_after(columns, i) == EXTENT_LAST && (settings->prefixes || !settings->format))
            columns->items[i + 1].is_extra = true; /* It has the ends of this column's ranges. */
        enum column_rank rank = rank_of(&columns->items[i], settings->type, saw_all);
        top = rank > top && !is_companion(columns, i) ? rank : top;
    }
    size_t count = 0;
    for (size_t i = 0; i < columns->count; i++) {
        struct input_column *column = &columns->items[i];
        enum column_rank rank = rank_of(column, settings->type, saw_all);
        if (is_companion(columns, i) || (column->is_extra && rank != top))
            continue;
        bool competes = top != RANK_BOTH || settings->has_issuer;
        bool is_likely = seems_to_hold_identifiers(column, settings->type) ||
                         (rank == RANK_HEADING && top != RANK_BOTH) ||
                         (settings->has_issuer && column->cells.identifiers > 0);
        column->is_candidate = rank == top || (competes && is_likely);
        count += column->is_candidate;
        *last = column->is_candidate ? i : *last;

        /* Text is often like an identifier by chance, and never like a certificate. */
        bool is_unknown = column->heading.size > 0 && (settings->type || column->cells.filled == 0);
        column->forbids_identifiers =
            !column->is_candidate && (settings->has_issuer || (competes && is_unknown));
    }
    return count;
}

static bool refuse(const struct columns *columns, struct list_reader *reader, size_t candidates)
{
    bool may_be_list = !reader->settings->type && candidates > 0 && !heading_of(columns, 0).size;
    char *list = list_columns(columns, candidates ? candidates : columns->count, candidates > 0);
    if (candidates > 0)
        reader_refuse(reader, "columns %s could %s hold the %s; choose one with --column%s", list,
                      candidates == 2 ? "both" : "all", reader_plural(reader),
                      may_be_list ? ", or read each with --input-format list" : "");
    else
        reader_refuse(reader, "no column seems to hold %s; choose from %s with --column",
                      reader_plural(reader), list);
    free(list);
    return false;
}

/* Addresses that start blocks are read as blocks under --prefixes, and are otherwise refused. */
static bool choose_extent(const struct columns *columns, struct list_reader *reader, size_t index)
{
    const struct column_counts *cells = &reader->column;
    enum extent extent = extent_after(columns, index);
    reader->extent = reader->settings->prefixes ? extent : EXTENT_NONE;
    if (reader->extent)
        reader_note(reader, "the next column is read as each block's %s",
                    extent == EXTENT_LENGTH  ? "prefix length"
                    : extent == EXTENT_COUNT ? "count of addresses"
                                             : "last address");
    else if (reader_is_guessing(reader) && columns->count > 1 &&
             (extent || 2 * cells->networks > cells->identifiers))
        return reader_refuse(
            reader,
            "the addresses seem to start blocks; scan --prefixes reads a prefix length, a count or a last address from the next column; to check single addresses, give --column");
    return true;
}

bool columns_choose(struct columns *columns, struct list_reader *reader, bool saw_all,
                    const char *layout, size_t *index)
{
    const char *choice = reader->settings->column;
    size_t candidates = choice ? 1 : mark_candidates(columns, reader, saw_all, index);
    if (candidates != 1)
        return refuse(columns, reader, candidates);
    if (choice && !columns_require(columns, reader, choice, index))
        return false;

    reader->column = columns->items[*index].cells;
    columns->items[*index].is_candidate = true;
    char *chosen = list_columns(columns, 1, true);
    reader_note(reader, "%s; reading column %s", layout, chosen);
    free(chosen);
    return reader_check_column(reader, heading_of(columns, *index)) &&
           choose_extent(columns, reader, *index);
}

bool columns_refuse_late(struct list_reader *reader, struct span heading)
{
    return reader_refuse(
        reader, "further on, another column (\"%.*s\") holds %s too; choose one with --column",
        SPAN_ARG(text_excerpt(heading)), reader_plural(reader));
}
