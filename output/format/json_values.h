/* Builds Jansson values without an error to check at each step. Summaries, checkpoints and reports
 * use these functions. Rows do not, because writing a row must not allocate. */
#pragma once

#include <jansson.h>
#include <time.h>

#include "parsers/base/buffer.h"
#include "parsers/base/vocabulary.h"
#include "parsers/stream/source.h"

/* Both take over `value`, and return it. */
json_t *json_put(json_t *object, const char *key, json_t *value);
json_t *json_add(json_t *array, json_t *value);

json_t *json_count(uint64_t count);
json_t *json_time(time_t time); /* Null for the time 0. */

/* A string of any bytes, with those that are not printable escaped. Null for none. */
json_t *json_text(struct span text);

/* An object with a count for every word. */
json_t *json_counts(const struct vocabulary *words, const uint64_t *counts);

/* 0 unless `object` has a count there. */
uint64_t json_get_count(const json_t *object, const char *key);

/* None unless `object` has a string there. It ends in a NUL. */
struct span json_get_text(const json_t *object, const char *key);

/* Reads the source's current member as one JSON object, or returns NULL and sets `error`. It stops
 * at the first byte that does not fit, so trying a large file of rows is cheap. */
json_t *json_read_object(struct source *source, json_error_t *error, struct fault *fault);

/* Appends `value`, indented and with a line end. */
void json_print(const json_t *value, struct buffer *out);
