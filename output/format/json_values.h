/* Jansson's values, built without an error to check at each step. Summaries, checkpoints and
 * reports are made with these; rows are not, since they must cost no allocation. */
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

/* Any bytes, made printable. Null for none. */
json_t *json_text(struct span text);

/* An object with a count for every word. */
json_t *json_counts(const struct vocabulary *words, const uint64_t *counts);

/* 0 unless `object` has a count there. */
uint64_t json_get_count(const json_t *object, const char *key);

/* None unless `object` has a string there. It ends in a NUL. */
struct span json_get_text(const json_t *object, const char *key);

/* The source's current member, if that is one JSON object; else NULL with `error`. Reading stops
 * where it shows to be something else, so a large file of rows costs nothing. */
json_t *json_read_object(struct source *source, json_error_t *error, struct fault *fault);

/* Appends `value`, indented and with a line end. */
void json_print(const json_t *value, struct buffer *out);
