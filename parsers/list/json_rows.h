/* Turns JSON records into entries, once json_sample.c has chosen the columns. */
#pragma once

#include "parsers/format/json.h"
#include "parsers/format/json_walk.h"
#include "parsers/list/columns.h"

/* An extra column. A key of the wrapper around a list gives its value to all rows of the list. */
struct json_extra {
    struct span path;
    struct buffer text, wrapper_text;
    size_t wrapper_depth; /* 0 if there is no such value. */
};

struct json_rows {
    struct list_reader *reader;
    struct json_walker walker;
    struct json_origin origin; /* Of the current record. The caller sets it. */

    /* The caller chooses these, and the `path` of each extra. */
    struct columns columns;
    struct span column; /* None while all records are bare values. */
    struct span next_column;
    struct json_extra *extras;

    struct buffer cell;
    bool emitted;          /* Something, of the current record. */
    size_t depth_with_row; /* How many of the open arrays and objects have given a row. */
};

void json_rows_init(struct json_rows *rows, struct list_reader *reader);
void json_rows_free(struct json_rows *rows);

/* Emits one record. `problem`, if not NULL, is a static sentence that makes it an invalid entry. */
bool json_rows_emit(struct json_rows *rows, const struct record *record, const char *problem);

/* A value as the text of a cell, valid until the next call. */
struct span json_rows_cell(struct json_rows *rows, const struct json_node *value);

/* Whether a value belongs to an opened object itself, and not to a list in it. */
bool json_rows_is_of_wrapper(const struct json_rows *rows, const struct json_scope *scope);
