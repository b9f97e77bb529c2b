/* Turns JSON records into entries. The first ones are held back, to choose the column by. */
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

/* Whether records are held back that are enough to choose by. */
bool json_rows_can_settle(const struct json_rows *rows);

/* Chooses the column, unless that is done, and emits what was held. `saw_all` tells whether the
 * text has ended. */
bool json_rows_settle(struct json_rows *rows, bool saw_all);
