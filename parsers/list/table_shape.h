/* The separator, the header and the columns of a table, as the sample shows them. */
#pragma once

#include "parsers/format/csv.h"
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

/* The separator that fits the sample best. `convincing` tells whether it fits well enough to make
 * the text a table rather than a list. A sheet has NO_SEPARATOR. */
char table_guess_separator(const struct list_reader *reader, bool *convincing);

/* Fills the rest of `shape`, given its separator. A broken quote is a fault. */
bool table_measure(struct table_shape *shape, struct list_reader *reader);

/* Whether some row of a sheet's sample has this heading. */
bool table_has_heading(const struct list_reader *reader, const char *name);

/* Whether `row` is a comment, or has nothing in any cell. What starts like a comment is a row all
 * the same if it may be one and has `width` cells. */
bool table_row_is_skipped(const struct cell_row *row, char separator, size_t width);
