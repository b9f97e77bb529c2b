/* Tracks whether one resolver works, so that a name's failure can be told from the resolver's.
 *
 * It does no I/O and reads no clock: it is told what goes unanswered, and says when a probe is due.
 *
 *                 root answers          a canary fails            they keep failing
 *   UNTESTED ─────────────────▶ UP ───────────────────▶ SUSPECT ───────────────────▶ DOWN
 *      │                        ▲▲                         │                          │
 *      ▼                        │└───── one passes ────────┴──────────────────────────┘
 *   UNREACHED ── root answers ──┘
 */
#pragma once

#include <stdbool.h>

#include "parsers/base/clock.h"

enum health_state { HEALTH_UNTESTED, HEALTH_UNREACHED, HEALTH_UP, HEALTH_SUSPECT, HEALTH_DOWN };

/* Zeroed, it is untested. */
struct health {
    enum health_state state;
    usec confirmed_until; /* A probe that was sent at this time has passed. */
    usec failing_since;   /* When the first failed probe after that was sent. */
    unsigned failures;    /* The probes that have failed since. */
    usec probed_at;
    unsigned unanswered; /* Queries that no canary has followed yet. */

    /* Unanswered queries that the resolver may still be working on: those sent before
     * `confirmed_until`, and those sent after it. */
    unsigned abandoned, maybe_abandoned;
    usec halved_at;
};

static inline bool health_is_up(const struct health *health)
{
    return health->state == HEALTH_UP || health->state == HEALTH_SUSPECT;
}

/* Whether probes ask for the root. Once that has been answered, they are canaries. */
static inline bool health_needs_root(const struct health *health)
{
    return health->state == HEALTH_UNTESTED || health->state == HEALTH_UNREACHED;
}

/* A query has failed at once. */
void health_note_failure(struct health *health);

/* The first is for an overdue query, and the second for one that is then answered after all. */
void health_note_silence(struct health *health, usec sent_at);
void health_note_late_answer(struct health *health);

/* A resolver goes on with a dead name long after our timeout, and Unbound takes no new recursion
 * from a client while it has 1,000 of them. That looks like a lost upstream, for minutes. */
bool health_may_be_saturated(const struct health *health);

/* Whether to send a probe now. `awaited` tells whether anything waits for one to pass. */
bool health_wants_probe(struct health *health, bool awaited, usec now);

void health_probe_ended(struct health *health, bool passed, usec sent_at);
