/* Writes the row of one identifier, as CSV or JSON. */
#pragma once

#include "output/row/request_field.h"
#include "parsers/model/row.h"

/* The options that add fields to a row, as bits of a table's `options`. */
enum row_option {
    WITH_MX = 1 << 0,
    WITH_PERSPECTIVES = 1 << 1,
    WITH_PREFIXES = 1 << 2,
    WITH_SERVERS = 1 << 3,
    WITH_STRICT = 1 << 4,
    WITH_SMIMEA = 1 << 5,
    WITH_CCADB = 1 << 6,
};

/* For `kept` and `out`, see table_write_fields(). */
void row_write(const struct row *row, struct table *table, const struct span *kept,
               struct buffer *out);

/* The fields `quorum` and `perspectives`. */
struct value quorum_value(const struct corroboration *corroboration);
struct value perspectives_value(const struct corroboration *corroboration);
