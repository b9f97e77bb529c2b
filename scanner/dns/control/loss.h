/* Estimates the packet loss to a resolver, by the time at which queries were sent.
 *
 * A failed query does not show loss, since its name may be dead. Two things do: a retry that is
 * answered, and a canary that is not. The first measures a small loss best, and the second works
 * when nothing gets through. */
#pragma once

#include <stdbool.h>

#include "parsers/base/clock.h"

struct loss_counts {
    uint32_t answered;
    uint32_t lost; /* Queries without a reply whose retry was answered. */
    uint32_t canaries;
    uint32_t canaries_lost;
};

double loss_share(const struct loss_counts *counts);

/* What part of a try one failure uses. Two failures at a loss of 14% are as likely as one at 2%, so
 * each uses half. */
double loss_cost_of_failure(double share);

/* Halves the counts once they are large, so that a new loss soon shows. */
static inline void loss_age(struct loss_counts *counts)
{
    if (counts->answered >= 2048 || counts->canaries >= 32)
        *counts = (struct loss_counts){.answered = counts->answered / 2,
                                       .lost = counts->lost / 2,
                                       .canaries = counts->canaries / 2,
                                       .canaries_lost = counts->canaries_lost / 2};
}

enum { LOSS_SLICES = 1024 };

/* Set `slice_time` and leave the rest zero. */
struct loss_history {
    usec slice_time;
    struct loss_slice {
        usec number;
        struct loss_counts counts;
    } slices[LOSS_SLICES];
    struct loss_counts forgotten;
};

/* Where a query that was sent at `time` counts. */
struct loss_counts *loss_counts_at(struct loss_history *history, usec time);

/* The share that was lost of what was sent around `time`, as far as it is known by now. False if
 * that time is forgotten. */
bool loss_around(const struct loss_history *history, usec time, double *share);
