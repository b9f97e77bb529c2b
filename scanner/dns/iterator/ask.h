/* Asks the servers of a look-up's zone: sends each query, and acts on its reply or failure.
 *
 * A referral moves the look-up to the next zone. An answer is kept in `lookup->reply`, and the
 * look-up's state becomes LOOKUP_VALIDATING. */
#pragma once

#include "scanner/dns/iterator/lookup.h"

/* Starts afresh at `zone`, and takes over the caller's hold on it. */
void ask_enter_zone(struct lookup *lookup, struct zone *zone);

/* Starts afresh at the same zone, for another question. */
void ask_restart(struct lookup *lookup);

/* Detaches the look-up's outstanding queries and releases its referral lock. */
void ask_stop(struct lookup *lookup);

/* Call it each time that the look-up wakes, to end its wait in a rate queue or for a subquery. */
void ask_resume(struct lookup *lookup);

enum ask_step {
    ASK_WAITS,
    ASK_AGAIN,
    ASK_FAILED, /* No server is left to try, and neither overload nor an outage is the cause. */
    ASK_OVER_BUDGET,
};

/* Sends the next query, or looks up the address of a name server. */
enum ask_step ask_next(struct lookup *lookup);

/* Makes the kept reply the zone's answer. */
void ask_accept_reply(struct lookup *lookup);

/* Drops the kept reply and goes on asking. The server of a bogus one is not asked again. */
void ask_drop_reply(struct lookup *lookup, bool is_bogus);
