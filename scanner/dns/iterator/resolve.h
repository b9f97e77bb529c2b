/* The state machine of a look-up (RFC 1034 section 5.3.3). It does no I/O and reads no clock.
 *
 *   FINDING ──▶ ASKING ──records, an absence or an alias──▶ VALIDATING ──▶ DONE
 *      ▲         ▲  │ a referral, or a server's failure      │  │
 *      │         └──┴──────────────────◀───── bogus ─────────┘  │
 *      └───────────────────────────────◀───── an alias ─────────┘          */
#pragma once

#include "scanner/dns/iterator/lookup.h"

/* The callback of every look-up. Takes it as far as it can go without waiting. */
void resolve_advance(struct wakeup *wakeup, void *context);

/* For pool_free() at the end of a job, once the timer wheel is empty. */
void resolve_abandon(void *lookup);
