/* A count sketch of a set of names. Two sketches show how far their sets differ, so that `trend`
 * can see a list turn over without having the names. */
#pragma once

#include "parsers/base/buffer.h"

enum { SKETCH_COUNTERS = 512 };

/* Starts zeroed. Reports store it, so its size and hash function must never change. */
struct sketch {
    uint16_t counters[SKETCH_COUNTERS];
};

/* Add each name only once. */
void sketch_add(struct sketch *sketch, struct span name);

/* Estimates how many names are in only one of the two sets. The standard error is 6% of the
 * result, whatever the size of the sets. */
double sketch_difference(const struct sketch *a, const struct sketch *b);

/* The text has four hex digits for each counter. */
void sketch_print(const struct sketch *sketch, struct buffer *out);
bool sketch_parse(struct sketch *sketch, struct span text);
