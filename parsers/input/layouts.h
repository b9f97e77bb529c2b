/* The layouts. Each tells from the sample whether the text is its own, and reads it to the end. */
#pragma once

#include "parsers/input/reading.h"

bool json_detect(const struct reading *reading);
bool json_read(struct reading *reading);

bool zone_detect(const struct reading *reading);
bool zone_read(struct reading *reading);

bool table_detect(const struct reading *reading);
bool table_read(struct reading *reading); /* With the separator that fits best. */
bool table_read_tabs(struct reading *reading);

/* What is no other layout is a list. list_read_verbatim() looks for no header. */
bool list_read(struct reading *reading);
bool list_read_verbatim(struct reading *reading);

/* A trimmed line of a list, less the comment that follows its identifier. */
struct span list_strip_comment(struct span line);
