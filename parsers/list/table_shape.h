/* Detects a table's separator, header and columns from the sample. */
#pragma once

#include "parsers/list/columns.h"

struct table_shape {
    char separator;
    uint64_t header_line; /* 0 if there is no header. */
    uint64_t first_line;  /* Rows start here, below the title and the header. */
    bool header_is_guess; /* It could as well be a row. */
    bool has_rows;        /* The sample has some. */
    bool saw_all;         /* And no others follow. */
    struct columns columns;
};

/* The separator that fits the sample best; NO_SEPARATOR for a sheet. `is_table` tells whether
 * the text is a table rather than a list. */
char table_guess_separator(const struct list_reader *reader, bool *is_table);

/* Fills the rest of `shape`, given its separator. A broken quote is a fault. */
bool table_measure(struct table_shape *shape, struct list_reader *reader);

/* Takes for the header the row that has the heading of --column, whatever it looks like. */
bool table_find_named_header(struct table_shape *shape, const struct list_reader *reader);

/* Whether `row` is blank or a comment. A line that starts like a comment is still a row if
 * line_may_be_row() says so and it has `width` cells. */
bool table_row_is_skipped(const struct cell_row *row, char separator, size_t width);
