/* Whether an address, an operator or the whole network still answers.
 *
 * Queries that fail show little, since their names may be dead. A probe repeats a question that was
 * answered, so its failure is the other side's.
 *
 *   NEVER ──answer──▶ OPEN ──a probe fails──▶ HELD ──none passes in time──▶ GONE
 *                       ▲───────── an answer ───┴────────────────────────────┘            */
#pragma once

#include <stdbool.h>

#include "parsers/base/clock.h"

enum reachability_state { REACH_UNKNOWN, REACH_UP, REACH_SUSPENDED, REACH_DOWN };

enum { REACH_MISSES_SUSPECT = 8 };

/* Zeroed, it has never answered. The first two times are those at which a query was sent. */
struct reachability {
    usec answered_until; /* The latest that was answered. */
    usec quiet_since;    /* The first that failed after that. */
    usec probe_at;       /* No probe goes sooner. */
    unsigned misses;     /* Since `answered_until`. */
    unsigned probes_missed;
    enum reachability_state state;
    bool is_probing;
};

/* Returns for how long it has been held or gone, if this ends that; else 0. */
usec reachability_note_answer(struct reachability *reachability, usec sent_at, usec now);
void reachability_note_miss(struct reachability *reachability, usec sent_at);

/* Whether to send a probe now, which must then be reported as ended. `is_awaited` if a name is
 * about to fail. */
bool reachability_begin_probe(struct reachability *reachability, bool is_awaited, usec now);

/* Call after the probe's answer or miss is noted. It is gone after `wait`. */
void reachability_end_probe(struct reachability *reachability, usec sent_at, usec wait,
                            usec most_pause, usec now);

/* Forgets the silence before `time`, for which it was not to blame. */
void reachability_excuse(struct reachability *reachability, usec time);
