/* Finds how much one resolver can take. It does no I/O and reads no clock. */
#pragma once

#include "parsers/base/list.h"
#include "scanner/dns/control/latency.h"
#include "scanner/dns/control/loss.h"
#include "scanner/dns/control/throttle.h"

/* The pacer's note on one query in flight. */
struct pace_ticket {
    struct link link;
    usec sent_at;
    uint32_t round; /* 0 if it is in no sample. */
    bool awaited;
};

struct load {
    double window; /* How many queries may be awaited, */
    double rate;   /* and how many may go in a second. */
};

/* The time under one load, which starts with a sample of queries. */
struct pace_round {
    uint32_t number;
    usec began_at;   /* With its first query. */
    usec closed_at;  /* 0 while the sample grows. */
    usec settled_at; /* 0 until each of its queries is answered, failed or overdue. */
    uint32_t sent, answered, unanswered; /* Of the sample. */
    uint32_t sent_in_all;
    double latencies, squares;   /* Sums over its answers, in seconds. */
    bool window_held, rate_held; /* Which limit made a query wait. */
};

enum pace_state { PACE_STEADY, PACE_WIDENING, PACE_DRAINING, PACE_BACKING_OFF };

struct pacer {
    enum pace_state state;
    struct load load;
    struct pace_round round;
    unsigned rounds_in_state;

    /* The round before the present step. */
    struct {
        struct load load;
        double latency;
    } before;
    double step;         /* By which the load has just been widened. */
    double best_latency; /* In seconds, since the names last turned slower. */
    double variance;  /* Of latency, in recent rounds. One round may miss the rare slow answers. */
    double safe_rate; /* Half of that at which the latest cuts began. */
    double random_loss; /* The share that went unanswered even at a low load. */
    double stay;        /* A query's mean time in the window, in seconds. */

    struct pace_onset {
        double rate, answered;
        unsigned cuts;
    } onset;               /* The round in which the present loss began, or last eased. */
    double cut_rate;       /* That of the round which led to the latest cut. */
    unsigned cuts_in_vain; /* In a row, at the least rate. */
    usec cut_at;
    struct loss_counts loss; /* Of late, among queries sent since then. */
    unsigned canaries_lost_in_a_row;

    double ceiling;
    double harmless_latency;
    usec started_at;
    struct list awaited;     /* In flight and not overdue, oldest first. */
    size_t failed;           /* Places that failed queries still hold, */
    usec failed_until;       /* until this time. */
    usec newest_answered_at; /* When the newest query that has been answered was sent. */
    struct throttle throttle;
    struct latency latency;
};

/* Up to `harmless_latency`, it does not look for a queue. */
void pacer_init(struct pacer *pacer, size_t ceiling, usec harmless_latency);

/* Takes the next query that is overdue out of the window. Every reply that came before
 * `heard_until` has been reported. */
struct pace_ticket *pacer_take_overdue(struct pacer *pacer, usec heard_until);

/* `canary_patience` is how long a canary takes to be found lost. */
void pacer_tick(struct pacer *pacer, usec canary_patience, usec now);

/* Whether a query that waits may go now. */
bool pacer_admits(struct pacer *pacer);

void pacer_sent(struct pacer *pacer, struct pace_ticket *ticket, usec now);

/* `lost_at` is when an earlier attempt was sent that this answer shows to have been lost, or 0. */
void pacer_answered(struct pacer *pacer, struct pace_ticket *ticket, usec lost_at, usec now);
void pacer_failed(struct pacer *pacer, struct pace_ticket *ticket, usec now);

void pacer_note_canary(struct pacer *pacer, usec sent_at, bool lost);
