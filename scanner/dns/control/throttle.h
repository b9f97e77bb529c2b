/* A token bucket. */
#pragma once

#include <math.h>

#include "parsers/base/clock.h"

struct throttle {
    double tokens; /* A query may go while there is a whole one, and takes it. */
    usec filled_at;
};

/* Adds tokens at `rate` a second. The bucket holds little more than a late timer needs to catch
 * up, so that a pause is not followed by a burst. */
static inline void throttle_fill(struct throttle *throttle, double rate, usec now)
{
    double depth = 2 + rate * seconds_of(5 * MILLISECOND);
    throttle->tokens = fmin(depth, throttle->tokens + rate * seconds_of(now - throttle->filled_at));
    throttle->filled_at = now;
}
