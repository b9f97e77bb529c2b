/* What to do after each attempt at a name. It does no I/O and reads no clock. */
#pragma once

#include "scanner/dns/answer.h"
#include "scanner/dns/engine.h"
#include "scanner/dns/settings.h"

enum retry_stage {
    STAGE_ASKING,
    STAGE_DIAGNOSING, /* Every try gave SERVFAIL, and a query with CD is to tell why. */
    STAGE_CONFIRMING, /* That was answered. If the name still fails, it is bogus. */
};

/* Zeroed before the first attempt. */
struct retry {
    enum retry_stage stage;
    uint16_t attempts;  /* That have failed. */
    uint16_t uncharged; /* Those of them that `spent` does not count yet. */
    float spent;        /* In tries. An attempt that may have been lost costs less than one. */
    int rcode;
    struct failure failure; /* The most telling one so far. */
};

enum retry_step {
    RETRY_DELIVER,
    RETRY_FOLLOW,  /* Ask for the end of the reply's CNAME chain. */
    RETRY_AT_ONCE, /* Ask the same resolver as `exchange` now says, at no cost. */
    RETRY_LATER,   /* Ask the next resolver, after retry_pause(). */
    RETRY_REVIEW,  /* Once the resolver is vouched for, charge and review. */
    RETRY_GIVE_UP,
};

enum retry_step retry_after(struct retry *retry, struct exchange *exchange,
                            const struct exchange_result *result, unsigned tries);

/* An attempt is overdue, and another is to join it. */
void retry_count_overdue(struct retry *retry);

/* Charges for the attempts that have failed since the last call, while the share `loss` of live
 * names went unanswered. */
void retry_charge(struct retry *retry, double loss);

enum retry_step retry_review(struct retry *retry, struct exchange *exchange,
                             const struct dns_settings *settings);

/* `jitter` is any number. */
usec retry_pause(const struct retry *retry, uint64_t jitter);
#define RETRY_PAUSE_MAX (1500 * MILLISECOND)

/* The answer of a name that is given up on. */
struct answer retry_give_up(const struct retry *retry, time_t now);

/* Whether `reply` calls for the same query over TCP or without EDNS, which it then sets up. */
bool retry_rephrase(struct exchange *exchange, const struct reply *reply);
