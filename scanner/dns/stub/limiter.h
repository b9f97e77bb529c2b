/* Spaces out the look-ups in each zone. It keeps a zone only until its next one would be due. */
#pragma once

#include "parsers/base/clock.h"
#include "parsers/base/list.h"
#include "parsers/base/pool.h"

struct limiter {
    usec interval;
    void *zones;       /* A tree for tsearch(). */
    struct list turns; /* The same, with the next to be due first. */
    struct pool pool;
};

/* `rate` is in look-ups a second. */
void limiter_init(struct limiter *limiter, double rate);
void limiter_free(struct limiter *limiter);

/* Whether a look-up may go now. If not, the limiter holds it by `link`. `zone` is a hash. */
bool limiter_admit(struct limiter *limiter, uint64_t zone, struct link *link, usec now);

/* Moves the held look-ups that are due to `released`. Call it every 20 ms or sooner. */
void limiter_release(struct limiter *limiter, usec now, struct list *released);
