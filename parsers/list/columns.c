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

static void put_label(struct buffer *out, const struct columns *columns, size_t index)
{
    struct span heading = text_excerpt(heading_of(columns, index));
    if (heading.size > 0)
        buffer_printf(out, "\"%.*s\"", SPAN_ARG(heading));
    else
        buffer_put_number(out, index + 1);
}

/* Some columns, of which the first few are remembered. */
struct selection {
    size_t count;
    size_t indices[LISTED_MAX];
};

static void include(struct selection *selection, size_t index)
{
    if (selection->count < LISTED_MAX)
        selection->indices[selection->count] = index;
    selection->count++;
}

/* `"a", "b" and "c"`, as a string to free(). */
static char *enumerate(const struct columns *columns, const struct selection *selection)
{
    struct buffer out = {0};
    for (size_t i = 0; i < selection->count && i < LISTED_MAX; i++) {
        buffer_put_string(&out, i == 0 ? "" : i + 1 < selection->count ? ", " : " and ");
        put_label(&out, columns, selection->indices[i]);
    }
    if (selection->count > LISTED_MAX)
        buffer_printf(&out, " and %zu more", selection->count - LISTED_MAX);
    buffer_put_string(&out, selection->count == 0 ? "nothing" : "");
    buffer_put_char(&out, '\0');
    return out.data;
}

static char *enumerate_all(const struct columns *columns)
{
    struct selection all = {0};
    for (size_t i = 0; i < columns->count; i++)
        include(&all, i);
    return enumerate(columns, &all);
}

bool columns_require(const struct columns *columns, struct list_reader *reader, const char *choice,
                     size_t *index)
{
    const char *name = source_name(reader->source);
    *index = columns_find(columns, choice);
    if (*index == NO_COLUMN) {
        char *all = enumerate_all(columns);
        fault_usage(reader->fault, "%s: there is no column \"%s\"; choose from %s", name, choice,
                    all);
        free(all);
        return false;
    }
    for (size_t i = *index + 1; i < columns->count && column_is_name(choice); i++)
        if (span_equal(heading_of(columns, i), heading_of(columns, *index)))
            return fault_usage(reader->fault,
                               "%s: columns %zu and %zu are both called \"%s\"; give a number",
                               name, *index + 1, i + 1, choice);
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

/* What the next column tells of most addresses in this one. */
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

/* A column of last addresses belongs to the column of first addresses, and does not compete. */
static void mark_range_ends(struct columns *columns)
{
    for (size_t i = 0; i < columns->count; i++)
        if (extent_after(columns, i) == EXTENT_LAST)
            columns->items[i + 1].is_extra = true;
}

/* How strongly a column claims to be the one. Only the strongest claims compete. */
enum column_claim {
    CLAIM_NONE,
    CLAIM_HEADING, /* A fitting heading, but no identifier. */
    CLAIM_EXTRA,   /* Identifiers, but wanted for something else. */
    CLAIM_FEW,     /* Some identifiers among other text. */
    CLAIM_MOST,    /* Mostly identifiers. */
    CLAIM_BOTH,    /* Identifiers, seen or perhaps still to come, under a fitting heading. */
};

static enum column_claim claim_of(const struct input_column *column, const struct cell_type *type,
                                  bool saw_all)
{
    struct span text = buffer_span(&column->heading);
    enum heading heading = cell_heading(type, text);

    if (column->cells.identifiers == 0) {
        /* By itself, `name` is more likely a person's. */
        if (heading != HEADING_NAMES || span_equal_nocase(text, SPAN("name")))
            return CLAIM_NONE;
        return column->cells.filled > 0 || saw_all || column->is_extra ? CLAIM_HEADING : CLAIM_BOTH;
    }
    bool mostly = 2 * column->cells.identifiers >= column->cells.filled;
    if (heading == HEADING_NAMES && (mostly || !span_equal_nocase(text, SPAN("name"))))
        return column->is_extra ? CLAIM_MOST : CLAIM_BOTH;
    if (column->is_extra)
        return CLAIM_EXTRA;
    if (mostly && heading == HEADING_MENTIONS)
        return CLAIM_BOTH;
    return mostly || text.size == 0 ? CLAIM_MOST : CLAIM_FEW;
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
static bool may_be_expected(const struct input_column *column, const struct cell_type *type)
{
    const struct column_counts *cells = &column->cells;
    size_t seen = cells->identifiers + cells->attempts;
    return 2 * seen > cells->filled - cells->placeholders ||
           (cells->addresses > 0 &&
            cell_heading(type, buffer_span(&column->heading)) != HEADING_OTHER);
}

/* Selects the columns that may hold the identifiers. A fitting heading over identifiers outranks
 * all other columns, but with an issuer no column of identifiers is outranked. */
static struct selection select_candidates(struct columns *columns, const struct list_reader *reader,
                                          bool saw_all)
{
    const struct input_settings *settings = reader->settings;
    enum column_claim top = CLAIM_HEADING;
    for (size_t i = 0; i < columns->count; i++) {
        enum column_claim claim = claim_of(&columns->items[i], settings->type, saw_all);
        top = claim > top && !is_companion(columns, i) ? claim : top;
    }
    struct selection candidates = {0};
    for (size_t i = 0; i < columns->count; i++) {
        struct input_column *column = &columns->items[i];
        enum column_claim claim = claim_of(column, settings->type, saw_all);
        if (is_companion(columns, i) || (column->is_extra && claim != top))
            continue;
        bool competes = top != CLAIM_BOTH || settings->has_issuer;
        bool is_likely = may_be_expected(column, settings->type) ||
                         (claim == CLAIM_HEADING && top != CLAIM_BOTH) ||
                         (settings->has_issuer && column->cells.identifiers > 0);
        if (claim == top || (competes && is_likely))
            include(&candidates, i);
        else /* Text is often like an identifier by chance, and never like a certificate. */
            column->must_be_free =
                settings->has_issuer || (competes && column->heading.size > 0 &&
                                         (settings->type || column->cells.filled == 0));
    }
    return candidates;
}

static bool refuse(const struct columns *columns, struct list_reader *reader,
                   const struct selection *best)
{
    const char *name = source_name(reader->source);
    const char *what = reader_plural(reader);
    size_t filled = 0;
    for (size_t i = 0; i < columns->count; i++)
        filled += columns->items[i].cells.filled > 0;
    bool is_bare = !reader->settings->type && best->count == filled && filled > 0 &&
                   heading_of(columns, 0).size == 0;
    char *list = best->count > 0 ? enumerate(columns, best) : enumerate_all(columns);
    if (best->count > 0)
        fault_usage(reader->fault,
                    "%s: columns %s could %s hold the %s; choose one with --column%s", name, list,
                    best->count == 2 ? "both" : "all", what,
                    is_bare ? ", or read each with --input-format list" : "");
    else
        fault_usage(reader->fault, "%s: no column seems to hold %s; choose from %s with --column",
                    name, what, list);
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
    struct selection best = {.count = 1};
    if (reader->settings->prefixes || reader_is_guessing(reader))
        mark_range_ends(columns);
    if (!reader->settings->column)
        best = select_candidates(columns, reader, saw_all);
    else if (!columns_require(columns, reader, reader->settings->column, &best.indices[0]))
        return false;
    if (best.count != 1)
        return refuse(columns, reader, &best);

    *index = best.indices[0];
    reader->column = columns->items[*index].cells;
    char *chosen = enumerate(columns, &best);
    reader_note(reader, "%s; reading column %s", layout, chosen);
    free(chosen);
    return reader_check_column(reader, heading_of(columns, *index)) &&
           choose_extent(columns, reader, *index);
}

bool columns_refuse_late(struct list_reader *reader, struct span heading)
{
    return reader_refuse(reader,
                         "further on, column \"%.*s\" holds %s too; choose one with --column",
                         SPAN_ARG(text_excerpt(heading)), reader_plural(reader));
}
