/* The formats of output, and how a name or a path chooses one. */
#pragma once

#include "output/format/table.h"

extern const struct format format_csv, format_jsonl, format_json;

/* These two are for people, and write no table. */
extern const struct format format_text, format_html;

/* NULL if there is no such format. */
const struct format *format_named(struct span name);

/* The extension that tells a path's format, which is the one before a final ".gz" or ".zst". */
struct span path_format_extension(const char *path);
bool path_is_gzip(const char *path);
bool path_is_zstd(const char *path);

/* For code that writes JSON by hand. json_write_end() closes an array or object, and drops a comma
 * after its last member. */
void json_write_string(struct span text, struct buffer *out);
row_writer json_write_object;
void json_write_end(char bracket, struct buffer *out);
