#include "scanner/dns/control/loss.h"

#include <math.h>

enum { SLICES_AROUND = 2 };

#define LOSS_ORDINARY 0.02 /* The loss at which one failure uses a whole try. */

double loss_cost_of_failure(double share)
{
    return log(fmax(share, LOSS_ORDINARY)) / log(LOSS_ORDINARY);
}

double loss_share(const struct loss_counts *counts)
{
    return fmax(counts->lost > 2 ? (double)counts->lost / (counts->lost + counts->answered) : 0,
                counts->canaries_lost > 0 ? (double)counts->canaries_lost / counts->canaries : 0);
}

struct loss_counts *loss_counts_at(struct loss_history *history, usec time)
{
    usec number = time / history->slice_time;
    struct loss_slice *slice = &history->slices[(uint64_t)number % LOSS_SLICES];
    if (slice->number < number)
        *slice = (struct loss_slice){.number = number};
    return slice->number == number ? &slice->counts : &history->forgotten;
}

bool loss_around(const struct loss_history *history, usec time, double *share)
{
    struct loss_counts sum = {0};
    usec middle = time / history->slice_time;
    for (usec number = middle - SLICES_AROUND; number <= middle + SLICES_AROUND; number++) {
        const struct loss_slice *slice = &history->slices[(uint64_t)number % LOSS_SLICES];
        if (slice->number > number)
            return false;
        if (slice->number == number) {
            sum.answered += slice->counts.answered;
            sum.lost += slice->counts.lost;
            sum.canaries += slice->counts.canaries;
            sum.canaries_lost += slice->counts.canaries_lost;
        }
    }
    *share = loss_share(&sum);
    return true;
}
