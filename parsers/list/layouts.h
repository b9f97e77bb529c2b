/* The reader of each layout. *_detect() looks at the sample, and *_read() reads the whole text. */
#pragma once

#include "parsers/list/reader.h"

bool json_detect(const struct list_reader *reader);
bool json_read(struct list_reader *reader);

bool zone_detect(const struct list_reader *reader);
bool zone_read(struct list_reader *reader);

bool registry_detect(const struct list_reader *reader);
bool registry_read(struct list_reader *reader);

/* table_guess_separator() tells whether it is one. */
bool table_read(struct list_reader *reader, char separator);

/* What is no other layout is a list. With --input-format, no header is looked for. */
bool list_read(struct list_reader *reader);

/* A trimmed line of a list, less the comment that follows its identifier. */
struct span list_strip_comment(struct span line);

/* Refuses the file if a line that would be skipped as a title may be a row: it holds an address or
 * starts with a name, or `is_host` says so. A phrase may mention a site and still be a title. */
bool list_check_title(struct list_reader *reader, const struct record *title, bool is_host);
