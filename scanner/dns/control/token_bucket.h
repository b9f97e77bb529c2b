/* A token bucket, which holds queries to a rate. */
#pragma once

#include <math.h>

#include "parsers/base/clock.h"

struct token_bucket {
    double tokens; /* A query may go while there is a whole one, and takes it. */
    usec filled_at;
};

/* Adds tokens at `rate` a second. The bucket holds little more than a late timer needs to catch
 * up, so that a pause is not followed by a burst. */
static inline void token_bucket_fill(struct token_bucket *bucket, double rate, usec now)
{
    double depth = 2 + rate * seconds_of(5 * MILLISECOND);
    bucket->tokens = fmin(depth, bucket->tokens + rate * seconds_of(now - bucket->filled_at));
    bucket->filled_at = now;
}
