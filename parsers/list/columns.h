/* Chooses the column of a table, or the key of JSON records, that holds the identifiers. */
#pragma once

#include "parsers/list/reader.h"

#define NO_COLUMN SIZE_MAX

struct input_column {
    struct buffer path;           /* In JSON. */
    struct buffer heading;        /* Empty if there is none. */
    struct column_counts cells;   /* Of the sample. */
    size_t extents[EXTENT_KINDS]; /* How many of them end a block that the column before starts. */
    bool is_extra;                /* It is named by --keep or a like option. */
    bool is_candidate;            /* It may be the column of identifiers. */
    bool forbids_identifiers;     /* An identifier in it, after the sample, refuses the file. */
};

/* Zeroed, it has no columns. */
struct columns {
    struct input_column *items;
    size_t count;
};

void columns_free(struct columns *columns);
struct input_column *columns_add(struct columns *columns, struct span heading);

/* The index, from 0, that `choice` gives as a number; NO_COLUMN if it is a name. */
size_t column_number(const char *choice);

static inline bool column_is_name(const char *choice)
{
    return choice && column_number(choice) == NO_COLUMN;
}

/* The column that `choice` names by number or by heading, or NO_COLUMN. A heading in another case
 * matches if none matches exactly. */
size_t columns_find(const struct columns *columns, const char *choice);

/* The column with that JSON path, or NULL. */
struct input_column *columns_at_path(const struct columns *columns, struct span path);

/* As columns_find(), but a fault if no column matches or several do. */
bool columns_require(const struct columns *columns, struct list_reader *reader, const char *choice,
                     size_t *index);

/* The index of each extra column, which is marked as one. Free the result, also after a fault. */
size_t *columns_require_extras(struct columns *columns, struct list_reader *reader);

/* Chooses the column of --column, or else the only likely one, or refuses the file. `saw_all` tells
 * whether the counts cover every record. Gives a note that starts with `layout`. */
bool columns_choose(struct columns *columns, struct list_reader *reader, bool saw_all,
                    const char *layout, size_t *index);

/* Refuses the file because an unread column has turned out to hold identifiers. */
bool columns_refuse_late(struct list_reader *reader, struct span heading);
