/* Decides the next step after each attempt at a name: deliver, retry or give up.
 *
 * It does no I/O and reads no clock. */
#pragma once

#include "scanner/dns/answer.h"
#include "scanner/dns/control/loss.h"
#include "scanner/dns/settings.h"
#include "scanner/dns/stub/upstream.h"

enum retry_stage {
    STAGE_ASKING,
    STAGE_DIAGNOSING,     /* Every try gave SERVFAIL, and a query with CD is to show why. */
    STAGE_CROSS_CHECKING, /* The same, since another resolver has given an unsigned answer. */
    STAGE_CONFIRMING,     /* The CD query was answered. If the name still fails, it is bogus. */
};

enum { ATTEMPTS_KEPT = 4, SERVFAILS_KEPT = 3 };

/* Zeroed before the first attempt. */
struct retry {
    enum retry_stage stage;
    unsigned attempts;           /* The number that have failed. */
    usec sent_at[ATTEMPTS_KEPT]; /* When the latest failed attempts were sent, newest first. */
    float costs[ATTEMPTS_KEPT];  /* What part of a try each of those has used. */
    float spent;                 /* The tries that older attempts have used. */
    float least_loss;            /* A lower bound on the loss, from the pacer. */
    int rcode;
    struct failure failure; /* The most informative failure so far. */
    usec cached_until;      /* A resolver may repeat its first failure until then. */

    /* Validating resolvers that gave an unexplained SERVFAIL, or NULL. The caller clears those that
     * are down. */
    struct resolver *servfail_from[SERVFAILS_KEPT];
};

/* What became of one attempt. */
struct ended_attempt {
    struct resolver *resolver;
    usec sent_at, ended_at;
    const struct exchange_result *result;
    bool was_validated;
};

enum retry_step {
    RETRY_DELIVER,
    RETRY_FOLLOW,               /* Ask for the end of the reply's CNAME chain. */
    RETRY_AT_ONCE,              /* Ask the same resolver as `exchange` now says, at no cost. */
    RETRY_AT_SERVFAIL_RESOLVER, /* The same, but ask retry_servfail_resolver(). */
    RETRY_LATER,                /* Ask the next resolver, after retry_pause(). */
    RETRY_REVIEW,               /* Once a canary has passed, call retry_review(). */
    RETRY_GIVE_UP,
};

/* What all queries of a client share. */
struct retry_rules {
    const struct dns_settings *settings;
    struct loss_history *loss;
    bool may_disable_checking;
};

enum retry_step retry_after(struct retry *retry, struct exchange *exchange,
                            const struct ended_attempt *attempt, const struct retry_rules *rules);

struct resolver *retry_servfail_resolver(const struct retry *retry);

/* Counts an attempt that is overdue and is about to be repeated. */
void retry_count_overdue(struct retry *retry, usec sent_at, const struct retry_rules *rules);

enum retry_step retry_review(struct retry *retry, struct exchange *exchange,
                             const struct retry_rules *rules);

/* How long to wait before the next attempt. `jitter` is any random number. */
usec retry_pause(const struct retry *retry, const struct retry_rules *rules, usec now,
                 uint64_t jitter);

/* Resets the tries for the target of a CNAME chain. A bogus result or a SERVFAIL still counts
 * against the name. */
void retry_follow(struct retry *retry);

/* The answer of a name that is given up on. */
struct answer retry_give_up(const struct retry *retry, time_t now);

/* If `reply` calls for the same query over TCP or without EDNS, changes `exchange` so and returns
 * true. */
bool retry_fall_back(struct exchange *exchange, const struct reply *reply);
