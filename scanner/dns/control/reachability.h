/* Tracks whether an address, an operator or the whole network still answers.
 *
 * A failed query shows little, because its name may be dead. A probe repeats a question that was
 * answered before, so if that fails, the server or the network is at fault.
 *
 *   UNKNOWN ──answer──▶ UP ──a probe fails──▶ SUSPENDED ──no answer in time──▶ DOWN
 *                        ▲────────── answer ──────┴──────────────────────────────┘          */
#pragma once

#include <stdbool.h>

#include "parsers/base/clock.h"

enum reachability_state { REACH_UNKNOWN, REACH_UP, REACH_SUSPENDED, REACH_DOWN };

enum { REACH_MISSES_SUSPECT = 8 }; /* After so many failures in a row it is probed. */

/* Zeroed, it has never answered. */
struct reachability {
    usec answered_until; /* When the latest query was sent that was answered. */
    usec quiet_since;    /* When the first query after that was sent that failed. */
    usec probe_at;       /* No probe goes sooner. */
    unsigned misses;     /* Failed queries since `answered_until`. */
    unsigned probes_missed;
    enum reachability_state state;
    bool is_probing;
};

/* If it was suspended or down, returns for how long it was silent. Otherwise 0. */
usec reachability_note_answer(struct reachability *reachability, usec sent_at, usec now);
void reachability_note_miss(struct reachability *reachability, usec sent_at);

/* Whether to send a probe now, which the caller must then report as ended. `is_awaited` if a
 * name waits for the result. */
bool reachability_begin_probe(struct reachability *reachability, bool is_awaited, usec now);

/* Call it after the probe's answer or miss has been noted. A silence of `wait` makes the state
 * DOWN. The pause between probes grows up to `most_pause`. */
void reachability_end_probe(struct reachability *reachability, usec sent_at, usec wait,
                            usec most_pause, usec now);

/* Forgets the silence before `time`, which an outage of the network explains. */
void reachability_ignore_before(struct reachability *reachability, usec time);
