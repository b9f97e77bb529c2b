/* The states of a look-up (RFC 1034 section 5.3.3). It does no I/O and reads no clock.
 *
 *   FINDING ──▶ ASKING ──records, an absence or an alias──▶ JUDGING ──▶ OVER
 *      ▲         ▲  │ a referral, or a server's failure      │  │
 *      │         └──┴──────────────────◀───── bogus ─────────┘  │
 *      └───────────────────────────────◀───── an alias ─────────┘          */
#pragma once

#include "scanner/dns/iterator/lookup.h"

/* Takes a look-up as far as it can go now. It is what each of them is called back. */
void resolve_advance(struct wakeup *wakeup, void *context);
