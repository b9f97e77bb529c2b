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

enum contact_state { CONTACT_NEVER, CONTACT_OPEN, CONTACT_HELD, CONTACT_GONE };

enum { CONTACT_MISSES_SUSPECT = 8 };

/* Zeroed, it has never answered. The first two times are those at which a query was sent. */
struct contact {
    usec answered_until; /* The latest that was answered. */
    usec quiet_since;    /* The first that failed after that. */
    usec probe_at;       /* No probe goes sooner. */
    unsigned misses;     /* Since `answered_until`. */
    unsigned probes_missed;
    enum contact_state state;
    bool is_probing;
};

/* Returns for how long it has been held or gone, if this ends that; else 0. */
usec contact_note_answer(struct contact *contact, usec sent_at, usec now);
void contact_note_miss(struct contact *contact, usec sent_at);

/* Whether to send a probe now, which must then be reported as ended. `is_awaited` if a name is
 * about to fail. */
bool contact_begin_probe(struct contact *contact, bool is_awaited, usec now);

/* Call after the probe's answer or miss is noted. It is gone after `wait`. */
void contact_end_probe(struct contact *contact, usec sent_at, usec wait, usec most_pause, usec now);

/* Forgets the silence before `time`, for which it was not to blame. */
void contact_excuse(struct contact *contact, usec time);
