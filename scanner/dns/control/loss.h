/* What share of the queries for live names got lost, by the time at which they were sent. A failure
 * cannot tell, as its name may be dead. Two things can: a later attempt that is answered, which
 * shows a little loss best, and a canary that is not, which shows it when nothing gets through. */
#pragma once

#include <stdbool.h>

#include "parsers/base/clock.h"

struct loss_counts {
    uint32_t answered;
    uint32_t lost; /* And their names were answered later. */
    uint32_t canaries;
    uint32_t canaries_lost;
};

double loss_share(const struct loss_counts *counts);

/* The share of a try that a failure uses up: two at a loss of 14% say what one does at 2%. */
double loss_cost_of_failure(double share);

/* Halves the counts once they are large, so that a new loss soon shows. */
static inline void loss_age(struct loss_counts *counts)
{
    if (counts->answered >= 2048 || counts->canaries >= 32)
        *counts = (struct loss_counts){counts->answered / 2, counts->lost / 2, counts->canaries / 2,
                                       counts->canaries_lost / 2};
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
