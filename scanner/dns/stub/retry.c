/* --tries is meant for a network that loses little. Where more is lost, each failure says less
 * about the name: two at a loss of 10% say what one does at 1%. So an attempt costs that fraction
 * of a try, and nothing to speak of during an outage. */
#include "scanner/dns/stub/retry.h"

#include <math.h>

#define LOSS_ORDINARY 0.02
#define COST_MIN (1.0 / 16) /* So that every name comes to an end. */
#define TRIES_UNDER_LOSS 5  /* If the loss is known, a live name fails once in 300 million. */

static struct failure failure_of(const struct exchange_result *result)
{
    const struct reply *reply = &result->reply;
    if (result->ending != ENDED_REPLY)
        return (struct failure){.reason = result->ending == ENDED_TIMEOUT ? REASON_TIMEOUT
                                                                          : REASON_NETWORK,
                                .extended_error = EDE_NONE,
                                .error = result->error};

    struct failure failure = {.reason = REASON_BAD_RESPONSE,
                              .extended_error = (int16_t)reply->extended_error,
                              .problem = reply->problem};
    if (reply->kind == REPLY_SERVFAIL)
        failure.reason =
            extended_error_is_bogus(reply->extended_error) ? REASON_DNSSEC_BOGUS : REASON_SERVFAIL;
    else if (reply->kind == REPLY_REFUSED)
        failure.reason = REASON_REFUSED;
    else if (reply->kind == REPLY_TRUNCATED)
        failure.problem = "is truncated even over TCP";
    else if (reply->kind == REPLY_FORMERR)
        failure.problem = "is FORMERR even without EDNS";
    return failure;
}

/* A reply says more than silence, and a failed validation says most. */
static int weight_of(enum reason reason)
{
    if (reason == REASON_DNSSEC_BOGUS)
        return 2;
    return reason != REASON_TIMEOUT && reason != REASON_NETWORK;
}

/* Loss shows late, so an attempt's cost stays open for as long as it is kept. Returns the sum. */
static double update_costs(struct retry *retry, const struct loss_history *history)
{
    double sum = retry->spent, loss;
    for (size_t i = 0; i < ATTEMPTS_KEPT && retry->sent_at[i]; sum += retry->costs[i++])
        if (loss_around(history, retry->sent_at[i], &loss))
            retry->costs[i] =
                (float)fmax(COST_MIN, log(fmax(loss, LOSS_ORDINARY)) / log(LOSS_ORDINARY));
    return sum;
}

static void count_failure(struct retry *retry, usec sent_at, const struct exchange_result *result,
                          const struct retry_rules *rules)
{
    retry->spent += retry->costs[ATTEMPTS_KEPT - 1];
    for (size_t i = ATTEMPTS_KEPT - 1; i > 0; i--) {
        retry->sent_at[i] = retry->sent_at[i - 1];
        retry->costs[i] = retry->costs[i - 1];
    }
    retry->sent_at[0] = sent_at;
    update_costs(retry, rules->loss);

    struct failure failure = failure_of(result);
    if (retry->stage == STAGE_CONFIRMING && failure.reason == REASON_SERVFAIL)
        failure.reason = REASON_DNSSEC_BOGUS;
    if (retry->attempts++ == 0 || weight_of(failure.reason) >= weight_of(retry->failure.reason)) {
        retry->failure = failure;
        retry->rcode = result->ending == ENDED_REPLY ? result->reply.rcode : RCODE_NONE;
    }
}

void retry_count_overdue(struct retry *retry, usec sent_at, const struct retry_rules *rules)
{
    count_failure(retry, sent_at, &(struct exchange_result){.ending = ENDED_TIMEOUT}, rules);
}

bool retry_rephrase(struct exchange *exchange, const struct reply *reply)
{
    if (reply->kind == REPLY_TRUNCATED && !exchange->over_tcp)
        exchange->over_tcp = true;
    else if (reply->kind == REPLY_FORMERR && !exchange->without_edns)
        exchange->without_edns = true;
    else
        return false;
    return true;
}

enum retry_step retry_after(struct retry *retry, struct exchange *exchange, usec sent_at,
                            const struct exchange_result *result, const struct retry_rules *rules)
{
    const struct reply *reply = result->ending == ENDED_REPLY ? &result->reply : NULL;
    if (reply ? retry_rephrase(exchange, reply) : result->ending == ENDED_INTERRUPTED)
        return RETRY_AT_ONCE;
    bool answered = reply && (reply->kind == REPLY_ANSWER || reply->kind == REPLY_UNFINISHED);
    if (retry->stage == STAGE_DIAGNOSING) {
        /* What was not validated never feeds a verdict. That it exists only hints at the cause. */
        exchange->checking_disabled = false;
        exchange->reworded = true; /* PowerDNS repeats a SERVFAIL to the same query for a minute. */
        retry->stage = STAGE_CONFIRMING;
        return answered ? RETRY_LATER : RETRY_GIVE_UP;
    }
    if (answered)
        return reply->kind == REPLY_ANSWER ? RETRY_DELIVER : RETRY_FOLLOW;
    count_failure(retry, sent_at, result, rules);
    return retry->attempts < rules->settings->tries ? RETRY_LATER : RETRY_REVIEW;
}

static bool needs_diagnosis(const struct retry *retry, const struct dns_settings *settings)
{
    int told = retry->failure.extended_error;
    return retry->stage == STAGE_ASKING && retry->failure.reason == REASON_SERVFAIL &&
           told != EDE_NO_REACHABLE_AUTHORITY && told != EDE_NETWORK_ERROR &&
           !settings->no_cd_query && !settings->iterative.wanted;
}

enum retry_step retry_review(struct retry *retry, struct exchange *exchange,
                             const struct retry_rules *rules)
{
    double spent = update_costs(retry, rules->loss);
    if (spent < retry->attempts && spent < fmax(rules->settings->tries, TRIES_UNDER_LOSS))
        return RETRY_LATER;
    if (!needs_diagnosis(retry, rules->settings))
        return RETRY_GIVE_UP;
    retry->stage = STAGE_DIAGNOSING;
    exchange->checking_disabled = true;
    return RETRY_AT_ONCE;
}

/* BIND repeats a SERVFAIL from its cache for a second, and 9.20 for up to two. The jitter parts
 * queries that were lost together, and would else come back together. */
usec retry_pause(const struct retry *retry, uint64_t jitter)
{
    usec spread = (usec)(jitter % (250 * MILLISECOND));
    if (retry->failure.reason == REASON_TIMEOUT)
        return spread / 2;
    if (retry->stage == STAGE_CONFIRMING)
        return spread + 2100 * MILLISECOND;
    return spread + (retry->failure.reason == REASON_SERVFAIL ? 1100 : 100) * MILLISECOND;
}

struct answer retry_give_up(const struct retry *retry, time_t now)
{
    struct answer answer = {
        .failed = true,
        .failure = retry->failure,
        .rcode = retry->rcode,
        .dnssec = retry->failure.reason == REASON_DNSSEC_BOGUS ? DNSSEC_BOGUS : DNSSEC_UNKNOWN,
        .arrived_at = now,
    };
    answer.failure.attempts = (uint16_t)retry->attempts;
    return answer;
}
