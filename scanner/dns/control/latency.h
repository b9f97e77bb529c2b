/* A histogram of a resolver's recent latencies, and the RTO that follows from it.
 *
 * A cached answer and a recursion differ by orders of magnitude, so a mean and a deviation would
 * describe neither. */
#pragma once

#include "parsers/base/clock.h"

enum { LATENCY_BUCKETS = 64 };

/* Zeroed, it has no samples. */
struct latency {
    usec usual;   /* At least 9 answers in 10 came within this, */
    usec slowest; /* and 99 in 100 within this. */

    uint32_t buckets[LATENCY_BUCKETS]; /* Two for each doubling. */
    uint32_t count;
};

void latency_add(struct latency *latency, usec sample);

/* The age at which a query has most likely been lost, or is for a dead name. */
static inline usec latency_rto(const struct latency *latency)
{
    return latency->count > 0 ? latency->slowest * 3 / 2 + 20 * MILLISECOND : SECOND;
}
