/* Sends the probes that test one resolver, and reports their results to its health and pacer.
 *
 * A probe for the root shows that the resolver answers, and by AD that it validates. That answer
 * comes from a cache, so it says nothing of the resolver's upstream. For that there are canaries:
 * random names in com, net or org. No resolver can answer those from its cache, because these zones
 * sign no denial of an unsigned name (NSEC3 opt-out, RFC 5155 section 6). */
#pragma once

#include "scanner/dns/control/health.h"
#include "scanner/dns/control/pacer.h"
#include "scanner/dns/stub/upstream.h"

/* The caller sets the pointers and `over_tcp`, and calls prober_init(). */
struct prober {
    struct upstream *upstream;
    const struct network *network;
    struct health *health;
    struct pacer *pacer;
    struct loss_history *loss;
    bool over_tcp;

    bool validates;       /* The latest answer for the root had AD. */
    usec validated_until; /* When the latest query for the root was sent whose answer had AD. */
    usec root_asked_at, root_answered_at;
    bool root_is_bogus;
    uint32_t longest_ttl; /* The greatest TTL in any answer that may have come from its cache. */
    char last_error[160]; /* A phrase that describes the latest failed probe. */
    bool last_error_is_timeout;
    struct latency latency; /* Of canaries. */
    unsigned zone;
    struct list in_flight; /* The probes that await a reply, oldest first. */
    struct list overdue;
    struct list to_repeat;
};

void prober_init(struct prober *prober);
void prober_free(struct prober *prober);

/* Notes the TTL of any reply from the resolver, to a probe or not. */
static inline void prober_note_reply(struct prober *prober, const struct reply *reply)
{
    bool is_own = reply->authoritative && !reply->alias.data; /* As its built-in zones are. */
    if ((reply->kind == REPLY_ANSWER || reply->kind == REPLY_UNFINISHED) && !is_own &&
        reply->longest_ttl > prober->longest_ttl)
        prober->longest_ttl = reply->longest_ttl;
}

/* The age at which a canary counts as lost. Few canaries have been timed, so the RTO of ordinary
 * queries is a lower bound. */
static inline usec prober_rto(const struct prober *prober)
{
    return usec_max(latency_rto(&prober->latency), latency_rto(&prober->pacer->latency));
}

/* Counts as lost the canaries that were overdue at `heard_until`. */
void prober_expire(struct prober *prober, usec heard_until);

/* Sends a probe if one is due. `awaited` is as for health_wants_probe(). */
bool prober_send(struct prober *prober, bool awaited);

/* Asks for the root again, to learn whether the resolver still validates, unless such a query may
 * still be answered. */
bool prober_recheck_validation(struct prober *prober);
