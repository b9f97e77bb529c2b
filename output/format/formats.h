/* The formats of a table, and how a name or a path chooses one. */
#pragma once

#include "output/format/table.h"

extern const struct format format_csv, format_jsonl, format_json;

/* NULL if there is no such format. */
const struct format *format_named(struct span name);

/* Whether the name stands for a page in HTML, which is no format of a table. */
bool format_is_page(struct span name);

/* The extension that tells a path's format, which is the one before a final ".gz". */
struct span path_format_extension(const char *path);
bool path_is_gzip(const char *path);

/* Appends a row as a JSON object without a line end, whatever the table's format. */
void table_write_object(struct table *table, const struct value *values, const struct span *kept,
                        struct buffer *out);
