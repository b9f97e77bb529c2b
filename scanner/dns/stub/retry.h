/* What to do after each attempt at a name. It does no I/O and reads no clock. */
#pragma once

#include "scanner/dns/answer.h"
#include "scanner/dns/control/loss.h"
#include "scanner/dns/settings.h"
#include "scanner/dns/stub/upstream.h"

enum retry_stage {
    STAGE_ASKING,
    STAGE_DIAGNOSING,     /* Every try gave SERVFAIL, and a query with CD is to tell why. */
    STAGE_CROSS_CHECKING, /* So it is at a such resolver, since another resolver has the name
                             unsigned. */
    STAGE_CONFIRMING,     /* Either was answered. If the name still fails, it is bogus. */
};

enum { ATTEMPTS_KEPT = 4, SERVFAILS_KEPT = 3 };

/* Zeroed before the first attempt. */
struct retry {
    enum retry_stage stage;
    unsigned attempts;           /* That have failed. */
    usec sent_at[ATTEMPTS_KEPT]; /* Of the latest of them, newest first. */
    float costs[ATTEMPTS_KEPT];  /* Of those, in tries. */
    float spent;                 /* On the others. */
    float least_loss;            /* What the pacer knows of, where too few queries may show it. */
    int rcode;
    struct failure failure; /* The most telling one so far. */
    usec cached_until;      /* A resolver may repeat its first failure until then. */
    struct resolver
        *servfail_from[SERVFAILS_KEPT]; /* Or NULL. The caller clears those that are down. */
};

/* One that has ended. */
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
    RETRY_REVIEW,               /* Once the resolver is confirmed for, call retry_review(). */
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

/* It is overdue, and another is to join it. */
void retry_count_overdue(struct retry *retry, usec sent_at, const struct retry_rules *rules);

enum retry_step retry_review(struct retry *retry, struct exchange *exchange,
                             const struct retry_rules *rules);

/* `jitter` is any number. */
usec retry_pause(const struct retry *retry, const struct retry_rules *rules, usec now,
                 uint64_t jitter);

/* Gives the end of a CNAME chain tries of its own. What speaks against the name still holds. */
void retry_follow(struct retry *retry);

/* The answer of a name that is given up on. */
struct answer retry_give_up(const struct retry *retry, time_t now);

/* Whether `reply` calls for the same query over TCP or without EDNS, which it then sets up. */
bool retry_fall_back(struct exchange *exchange, const struct reply *reply);
