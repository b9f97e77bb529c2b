/* Finds how much one resolver can take. It does no I/O and reads no clock. */
#pragma once

#include "parsers/base/list.h"
#include "scanner/dns/control/latency.h"
#include "scanner/dns/control/throttle.h"

/* The pacer's note on one query in flight. */
struct pace_ticket {
    struct link link;
    usec sent_at;
    uint32_t round; /* 0 if it is in no sample. */
    bool awaited;
};

/* A sample of queries that were sent under one window. */
struct pace_round {
    uint32_t number;
    usec began_at;
    uint32_t sent;
    uint32_t settled; /* Answered, failed or overdue. */
    uint32_t answered;
    usec fastest; /* Of its answers. */
    bool closed;
    bool held_back; /* Whether the window made a query wait. */
};

struct pacer {
    double window; /* How many queries may be awaited. */
    double ceiling;
    usec started_at;
    usec fastest;        /* What an answer takes without a queue. */
    struct list awaited; /* In flight and not overdue, oldest first. */
    struct throttle throttle;
    struct latency latency;
    struct pace_round round;

    double usual_loss;        /* The share that goes unanswered at any load. */
    double growth;            /* The share by which a clean round widens the window. */
    unsigned cautious_rounds; /* How many must be clean before `growth` doubles. */
    struct {
        unsigned cuts;               /* 0 outside a trial. */
        double loss, window, growth; /* As they were before it. */
    } trial;
    struct {
        unsigned rounds; /* 0 unless a queue is being drained. */
        usec fastest;    /* These are as they were before. */
        double window;
    } drain;

    double answers; /* Of late, and those of them that answered a retry. */
    double rescues;
    usec overloaded_until; /* Some time after the last cut, since it works close to the limit. */
    usec trusted_until;    /* The usual loss, even if most answers are to retries. */
};

void pacer_init(struct pacer *pacer, size_t ceiling, usec now);

/* Starts gently again, as for a resolver that was down. Queries may be in flight. */
void pacer_restart(struct pacer *pacer, usec now);

/* Every reply that came before `heard_until` has been reported. */
void pacer_tick(struct pacer *pacer, usec heard_until, usec now);

/* Whether a query that waits may go now. */
bool pacer_admits(struct pacer *pacer);

void pacer_sent(struct pacer *pacer, struct pace_ticket *ticket, bool retry, usec now);

/* `answered` is false for a timeout, SERVFAIL, REFUSED and whatever else overload may cause. */
void pacer_ended(struct pacer *pacer, struct pace_ticket *ticket, bool retry, bool answered,
                 usec now);

/* Whether a sample that began before `time` is complete and may yet show overload. */
static inline bool pacer_is_judging(const struct pacer *pacer, usec time)
{
    return pacer->round.closed && pacer->round.began_at < time;
}
