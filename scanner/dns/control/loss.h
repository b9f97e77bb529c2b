/* What share of the queries for live names gets lost. A failure cannot tell, as its name may be
 * dead. Two things can: a retry that is answered, which shows a little loss best, and a canary that
 * is not, which shows it even when nothing gets through. */
#pragma once

#include <math.h>

#include "parsers/base/clock.h"

/* Running counts, which may wrap. */
struct loss_counts {
    uint32_t answers;
    uint32_t rescues; /* Those answers that came only after another attempt. */
    uint32_t canaries;
    uint32_t canaries_lost;
};

static inline double loss_between(struct loss_counts before, struct loss_counts after)
{
    uint32_t rescues = after.rescues - before.rescues;
    uint32_t lost = after.canaries_lost - before.canaries_lost;
    return fmax(rescues > 2 ? (double)rescues / (after.answers - before.answers) : 0,
                lost > 0 ? (double)lost / (after.canaries - before.canaries) : 0);
}

/* Zeroed, it is ready. */
struct loss_gauge {
    struct loss_counts now;
    struct loss_counts lately; /* Half a second ago, or up to twice that. */
    struct loss_counts next;
    usec turned_at;
};

static inline void loss_gauge_tick(struct loss_gauge *gauge, usec now)
{
    if (now - gauge->turned_at >= SECOND / 2)
        *gauge = (struct loss_gauge){gauge->now, gauge->next, gauge->now, now};
}
