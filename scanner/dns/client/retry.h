/* What to do after each attempt at a name. It does no I/O. */
#pragma once

#include "scanner/dns/answer.h"
#include "scanner/dns/engine.h"

/* Zeroed before the first attempt. */
struct retry {
    uint16_t failures;
    int rcode;
    struct failure failure; /* The most telling one so far. */
};

enum retry_step {
    RETRY_ANSWERED,
    RETRY_REPHRASED, /* Ask again as `exchange` now says, at no cost. */
    RETRY_FAILED,    /* The attempt is used up. */
    RETRY_DIAGNOSED, /* The query with CD has ended, and the failure is final. */
};

enum retry_step retry_judge(struct retry *retry, struct exchange *exchange,
                            const struct exchange_result *result);

/* After the last attempt: whether one more query, which `exchange` is then set up for, can tell a
 * DNSSEC failure from any other SERVFAIL. */
bool retry_diagnose(const struct retry *retry, struct exchange *exchange);

/* The answer of a name that is given up on. */
struct answer retry_give_up(const struct retry *retry, time_t now);
