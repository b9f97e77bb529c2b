/* How long a resolver's recent answers took. A cached answer and a recursion differ by orders of
 * magnitude, so this is a histogram: a mean and a deviation would describe neither. */
#pragma once

#include "parsers/base/clock.h"

enum { LATENCY_BUCKETS = 64 };

/* Zeroed, it knows nothing, and `mean` and `slowest` are 0. */
struct latency {
    usec mean;
    usec slowest; /* At least 99 answers in 100 came within this. */

    uint32_t buckets[LATENCY_BUCKETS]; /* Two for each doubling. */
    uint32_t count;
    usec total;
};

void latency_add(struct latency *latency, usec sample);
