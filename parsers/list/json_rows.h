/* Turns JSON records into entries. The first records are buffered until the column is chosen. */
#pragma once

#include "parsers/format/json.h"
#include "parsers/list/reader.h"

struct json_rows;

/* `layout` starts the notice, and must outlive the result. */
struct json_rows *json_rows_create(struct list_reader *reader, const char *layout);
void json_rows_destroy(struct json_rows *rows);

/* Takes one record. `problem`, if not NULL, is a static sentence that makes it an invalid entry. */
bool json_rows_add(struct json_rows *rows, const struct record *record, struct json_origin origin,
                   const char *problem);

/* Whether the buffered records are enough to choose the column. */
bool json_rows_can_flush(const struct json_rows *rows);

/* Chooses the column, once, and emits the buffered records. `saw_all`: the text has ended. */
bool json_rows_flush(struct json_rows *rows, bool saw_all);
