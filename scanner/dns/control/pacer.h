/* Congestion control for one resolver: finds the window and the rate that it can take.
 *
 * It does no I/O and reads no clock. */
#pragma once

#include "parsers/base/list.h"
#include "scanner/dns/control/latency.h"
#include "scanner/dns/control/loss.h"
#include "scanner/dns/control/token_bucket.h"

/* The pacer's state for one query in flight. */
struct paced_query {
    struct link link;
    usec sent_at;
    uint32_t round; /* 0 if it is in no sample. */
    bool awaited;
};

struct load {
    double window; /* How many queries may be awaited, */
    double rate;   /* and how many may go in a second. */
};

/* One measurement under one load. Its sample is the first queries that are sent in it. */
struct pace_round {
    uint32_t number;
    usec began_at;     /* With its first query. */
    usec closed_at;    /* 0 while the sample grows. */
    usec completed_at; /* 0 until each of its queries is answered, failed or overdue. */
    uint32_t sent, answered, unanswered; /* Of the sample. */
    double latencies, squares;           /* Sums over its answers, in seconds. */
    bool window_held, rate_held;         /* Which limit made a query wait. */
};

/* The most answers a second that the resolver has sustained. */
struct pace_peak {
    usec since;
    uint32_t answers; /* Since then. */
    double best;
};

enum pace_state {
    PACE_STARTING,
    PACE_STEADY,
    PACE_WIDENING,
    PACE_DRAINING,
    PACE_BACKING_OFF,
    PACE_PAUSED,
    PACE_OUTAGE,
};

struct pacer {
    enum pace_state state;
    unsigned rounds_in_state;
    struct load load, load_before; /* The second is the load before the latest change. */
    struct pace_round round;
    double ceiling;

    /* In seconds. */
    double latency_before;
    double best_latency; /* Since the names last turned slower. */
    double harmless_latency;
    double time_in_window; /* A query's mean time in the window. */

    usec outage_at;
    usec cut_at;
    struct loss_counts loss; /* Recent loss among the queries sent since `cut_at`. */
    unsigned canaries_lost_in_a_row;
    double random_loss; /* The share that may go unanswered at any load. */
    struct pace_peak peak;

    usec started_at;
    struct list awaited;     /* In flight and not overdue, oldest first. */
    size_t failed;           /* Places that failed queries still hold, */
    usec failed_sent_at;     /* until the first of them would be overdue. */
    usec newest_answered_at; /* When the newest query that has been answered was sent. */
    struct token_bucket bucket;
    struct latency latency;
};

/* `ceiling` is the largest window. A latency up to `harmless_latency` is never taken for a queue,
 * since a short queue makes batches larger. */
void pacer_init(struct pacer *pacer, size_t ceiling, usec harmless_latency);

/* Takes the next query that is overdue out of the window. Every reply that came before
 * `heard_until` has been reported. */
struct paced_query *pacer_take_overdue(struct pacer *pacer, usec heard_until);

/* `canary_rto` is how long a canary takes to be found lost: no less than a name. */
void pacer_tick(struct pacer *pacer, usec canary_rto, usec now);

/* Whether it admits nothing until a canary has passed. */
static inline bool pacer_awaits_canary(const struct pacer *pacer)
{
    return pacer->state == PACE_PAUSED || pacer->state == PACE_OUTAGE;
}

/* Whether a query that waits may go now. */
bool pacer_admits(struct pacer *pacer);

/* A query is not `typical` if it is more likely to fail than those that wait, as a retry is. */
void pacer_sent(struct pacer *pacer, struct paced_query *paced, bool typical, usec now);

/* `lost_at` is when an earlier attempt was sent that this answer shows to have been lost, or 0. */
void pacer_answered(struct pacer *pacer, struct paced_query *paced, usec lost_at, usec now);
void pacer_failed(struct pacer *pacer, struct paced_query *paced);

void pacer_note_canary(struct pacer *pacer, usec sent_at, bool lost, usec now);

/* The loss of live names that the pacer has accepted since `sent_at`, as random or as the price of
 * a rate limit. */
double pacer_tolerated_loss(const struct pacer *pacer, usec sent_at);
