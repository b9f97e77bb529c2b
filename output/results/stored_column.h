/* One column of a stored row, and its conversion between CSV and JSON. */
#pragma once

#include "output/format/table.h"
#include "parsers/format/json_tree.h"

struct stored_column {
    struct span name;             /* Without "keep.". */
    bool is_kept;                 /* It was copied from the input by --keep. */
    struct span text;             /* The CSV cell, or the contents of a JSON string. */
    const struct json_node *node; /* NULL unless the row was read from JSON. */
};

/* VALUE_LIST for a field that is a list of words, and VALUE_NESTED for any other. */
enum value_type stored_column_type(struct span name);

/* Also accepts 1000.0 and 1e+05, as pandas and R write numbers. Rejects 1.000, which is ambiguous.
 */
bool stored_number_parse(struct span text, double *number);

/* Appends the column's value as CSV has it, without quoting. */
void stored_column_put_text(const struct stored_column *column, struct buffer *out);

/* Appends the value of a VALUE_NESTED column as JSON. Neither function is for CAA records. */
void stored_column_put_json(const struct stored_column *column, struct buffer *out);
