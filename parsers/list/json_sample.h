/* Holds the first JSON records, and chooses the columns from them. Then it passes every record on
 * to json_rows.c. */
#pragma once

#include "parsers/format/json.h"
#include "parsers/list/reader.h"

struct json_sample;

/* `layout` starts the notice, and must outlive the result. */
struct json_sample *json_sample_create(struct list_reader *reader, const char *layout);
void json_sample_destroy(struct json_sample *sample);

/* Takes one record. `problem` is as for json_rows_emit(). */
bool json_sample_add(struct json_sample *sample, const struct record *record,
                     struct json_origin origin, const char *problem);

/* Whether the held records are enough to choose the column. */
bool json_sample_can_flush(const struct json_sample *sample);

/* Chooses the column, once, and emits the held records. `saw_all`: the text has ended. */
bool json_sample_flush(struct json_sample *sample, bool saw_all);
