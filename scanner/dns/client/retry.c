#include "scanner/dns/client/retry.h"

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
    bool bogus =
        reply->extended_error >= EDE_DNSSEC_BOGUS && reply->extended_error <= EDE_NSEC_MISSING;
    if (reply->kind == REPLY_SERVFAIL)
        failure.reason = bogus ? REASON_DNSSEC_BOGUS : REASON_SERVFAIL;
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

static bool rephrase(struct exchange *exchange, const struct exchange_result *result)
{
    if (result->ending != ENDED_REPLY)
        return result->ending == ENDED_INTERRUPTED;
    if (result->reply.kind == REPLY_TRUNCATED && !exchange->over_tcp)
        exchange->over_tcp = true;
    else if (result->reply.kind == REPLY_FORMERR && !exchange->without_edns)
        exchange->without_edns = true;
    else
        return false;
    return true;
}

enum retry_step retry_judge(struct retry *retry, struct exchange *exchange,
                            const struct exchange_result *result)
{
    bool answered = result->ending == ENDED_REPLY && result->reply.kind == REPLY_ANSWER;
    if (rephrase(exchange, result))
        return RETRY_REPHRASED;
    if (exchange->checking_disabled) {
        /* What was not validated never feeds a verdict. That it exists tells the cause. */
        if (answered)
            retry->failure.reason = REASON_DNSSEC_BOGUS;
        return RETRY_DIAGNOSED;
    }
    if (answered)
        return RETRY_ANSWERED;

    struct failure failure = failure_of(result);
    if (retry->failures++ == 0 || weight_of(failure.reason) >= weight_of(retry->failure.reason)) {
        retry->failure = failure;
        retry->rcode = result->ending == ENDED_REPLY ? result->reply.rcode : RCODE_NONE;
    }
    return RETRY_FAILED;
}

bool retry_diagnose(const struct retry *retry, struct exchange *exchange)
{
    int told = retry->failure.extended_error;
    exchange->checking_disabled = retry->failure.reason == REASON_SERVFAIL &&
                                  told != EDE_NO_REACHABLE_AUTHORITY && told != EDE_NETWORK_ERROR;
    return exchange->checking_disabled;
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
    answer.failure.attempts = retry->failures;
    return answer;
}
