/* Counts the tries of a name, and tells a bogus name from a failing one.
 *
 * --tries is meant for a network that loses little. Where more is lost, each failure says less
 * about the name. So an attempt then uses only a fraction of a try, and almost nothing during an
 * outage.
 *
 * Once a resolver has found a name bogus, only a secure answer counts. But most resolvers say no
 * more than SERVFAIL. So after a validating resolver's SERVFAIL, another's unsigned answer counts
 * only if the first resolver answers too, or fails even with CD. */
#include "scanner/dns/stub/retry.h"

#include <math.h>

#define COST_MIN (1.0 / 16) /* So that every name comes to an end. */
#define TRIES_UNDER_LOSS 5  /* If the loss is known, a live name fails once in 300 million. */

/* Unbound keeps a SERVFAIL or an absence without an SOA for 5 s, counted in whole seconds. BIND
 * keeps a SERVFAIL for a second, and 9.20 for up to two. */
#define UNBOUND_REPEATS (6 * SECOND)
#define BIND_REPEATS (1100 * MILLISECOND)
#define BIND_REPEATS_MAX (2100 * MILLISECOND)

static struct failure failure_of(const struct exchange_result *result)
{
    const struct reply *reply = &result->reply;
    if (result->outcome != OUTCOME_REPLY)
        return (struct failure){.reason = result->outcome == OUTCOME_TIMEOUT ? REASON_TIMEOUT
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
    else if (reply->kind == REPLY_ANSWER)
        failure.problem =
            "is empty and has no SOA, like a lame server's; --allow-no-soa takes that for no records";
    return failure;
}

/* A reply says more than silence, and a failed validation says most. */
static int weight_of(enum reason reason)
{
    if (reason == REASON_DNSSEC_BOGUS)
        return 2;
    return reason == REASON_SERVFAIL || reason == REASON_REFUSED || reason == REASON_BAD_RESPONSE;
}

/* Loss shows late, so an attempt's cost stays open for as long as it is kept. Returns the sum. */
static double update_costs(struct retry *retry, const struct loss_history *history)
{
    double sum = retry->spent, loss;
    for (size_t i = 0; i < ATTEMPTS_KEPT && retry->sent_at[i]; sum += retry->costs[i++])
        if (loss_around(history, retry->sent_at[i], &loss))
            retry->costs[i] =
                (float)fmax(COST_MIN, loss_cost_of_failure(fmax(loss, retry->least_loss)));
    return sum;
}

static struct failure count_failure(struct retry *retry, usec sent_at,
                                    const struct exchange_result *result,
                                    const struct retry_rules *rules)
{
    retry->spent += retry->costs[ATTEMPTS_KEPT - 1];
    for (size_t i = ATTEMPTS_KEPT - 1; i > 0; i--) {
        retry->sent_at[i] = retry->sent_at[i - 1];
        retry->costs[i] = retry->costs[i - 1];
    }
    retry->sent_at[0] = sent_at;
    retry->attempts++;
    update_costs(retry, rules->loss);

    struct failure failure = failure_of(result);
    if (retry->stage == STAGE_CONFIRMING && failure.reason == REASON_SERVFAIL)
        failure.reason = REASON_DNSSEC_BOGUS;
    if (weight_of(failure.reason) >= weight_of(retry->failure.reason)) {
        retry->failure = failure;
        retry->rcode = result->outcome == OUTCOME_REPLY ? result->reply.rcode : RCODE_NONE;
    }
    return failure;
}

void retry_count_overdue(struct retry *retry, usec sent_at, const struct retry_rules *rules)
{
    count_failure(retry, sent_at, &(struct exchange_result){.outcome = OUTCOME_TIMEOUT}, rules);
}

bool retry_fall_back(struct exchange *exchange, const struct reply *reply)
{
    if (reply->kind == REPLY_TRUNCATED && !exchange->over_tcp)
        exchange->over_tcp = true;
    else if (reply->kind == REPLY_FORMERR && !exchange->without_edns)
        exchange->without_edns = true;
    else
        return false;
    return true;
}

/* A SERVFAIL may mean bogus, unless it says that no server could be reached. */
static bool is_unexplained(const struct failure *failure)
{
    return failure->reason == REASON_SERVFAIL &&
           failure->extended_error != EDE_NO_REACHABLE_AUTHORITY &&
           failure->extended_error != EDE_NETWORK_ERROR;
}

/* The place of `resolver` in `servfail_from`, or with NULL a free place. NULL if there is none. */
static struct resolver **place_of(struct retry *retry, const struct resolver *resolver)
{
    for (size_t i = 0; i < SERVFAILS_KEPT; i++)
        if (retry->servfail_from[i] == resolver)
            return &retry->servfail_from[i];
    return NULL;
}

static void forget_servfail(struct retry *retry, const struct resolver *resolver)
{
    struct resolver **place = place_of(retry, resolver);
    if (place) {
        *place = NULL;
        retry->stage = STAGE_ASKING;
    }
}

struct resolver *retry_servfail_resolver(const struct retry *retry)
{
    for (size_t i = 0; i < SERVFAILS_KEPT; i++)
        if (retry->servfail_from[i])
            return retry->servfail_from[i];
    return NULL;
}

static enum retry_step after_failure(struct retry *retry, const struct ended_attempt *attempt,
                                     const struct retry_rules *rules)
{
    struct failure failure = count_failure(retry, attempt->sent_at, attempt->result, rules);
    if (!retry->cached_until &&
        (failure.reason == REASON_SERVFAIL || attempt->result->reply.lacks_soa))
        retry->cached_until = attempt->ended_at + UNBOUND_REPEATS;
    struct resolver **free_place = place_of(retry, NULL);
    if (attempt->was_validated && is_unexplained(&failure) && free_place &&
        !place_of(retry, attempt->resolver))
        *free_place = attempt->resolver;
    return retry->attempts < rules->settings->tries ? RETRY_LATER : RETRY_REVIEW;
}

/* What was not validated never feeds a verdict. That it exists only hints at the cause. */
static enum retry_step after_diagnosis(struct retry *retry, const struct ended_attempt *attempt,
                                       const struct reply *reply, const struct retry_rules *rules)
{
    if (reply && (reply->kind == REPLY_ANSWER || reply->kind == REPLY_UNFINISHED)) {
        retry->stage = STAGE_CONFIRMING;
        return RETRY_LATER;
    }
    if (retry->stage == STAGE_DIAGNOSING)
        return RETRY_GIVE_UP;
    retry->stage = STAGE_ASKING;
    if (!reply || reply->kind != REPLY_SERVFAIL)
        return after_failure(retry, attempt, rules);
    forget_servfail(retry, attempt->resolver);
    return RETRY_LATER;
}

/* Unbound, BIND and Knot Resolver pass on what a lame server says as an absence, even where the
 * zone's other server forbids. Only the SOA is missing. */
static bool is_answer(const struct reply *reply, const struct dns_settings *settings)
{
    return reply->kind == REPLY_UNFINISHED ||
           (reply->kind == REPLY_ANSWER && (!reply->lacks_soa || settings->allow_no_soa));
}

enum retry_step retry_after(struct retry *retry, struct exchange *exchange,
                            const struct ended_attempt *attempt, const struct retry_rules *rules)
{
    const struct exchange_result *result = attempt->result;
    const struct reply *reply = result->outcome == OUTCOME_REPLY ? &result->reply : NULL;
    if (reply ? retry_fall_back(exchange, reply) : result->outcome == OUTCOME_INTERRUPTED)
        return RETRY_AT_ONCE;
    if (exchange->checking_disabled) {
        exchange->checking_disabled = false;
        exchange->bypasses_cache =
            true; /* PowerDNS repeats a SERVFAIL to the same query for a minute. */
        return after_diagnosis(retry, attempt, reply, rules);
    }
    if (!reply || !is_answer(reply, rules->settings) ||
        (retry->failure.reason == REASON_DNSSEC_BOGUS && !reply->authentic))
        return after_failure(retry, attempt, rules);

    forget_servfail(retry, attempt->resolver);
    if (reply->authentic || !retry_servfail_resolver(retry))
        return reply->kind == REPLY_ANSWER ? RETRY_DELIVER : RETRY_FOLLOW;
    if (retry->stage == STAGE_ASKING && rules->may_disable_checking) {
        retry->stage = STAGE_CROSS_CHECKING;
        exchange->checking_disabled = true;
    }
    return RETRY_AT_SERVFAIL_RESOLVER;
}

enum retry_step retry_review(struct retry *retry, struct exchange *exchange,
                             const struct retry_rules *rules)
{
    double spent = update_costs(retry, rules->loss);
    if (spent < retry->attempts && spent < fmax(rules->settings->tries, TRIES_UNDER_LOSS))
        return RETRY_LATER;
    if (retry->stage != STAGE_ASKING || !rules->may_disable_checking ||
        !is_unexplained(&retry->failure))
        return RETRY_GIVE_UP;
    retry->stage = STAGE_DIAGNOSING;
    exchange->checking_disabled = true;
    return RETRY_AT_ONCE;
}

/* The jitter spreads queries that were lost together, which would otherwise be retried together. */
usec retry_pause(const struct retry *retry, const struct retry_rules *rules, usec now,
                 uint64_t jitter)
{
    usec spread = (usec)(jitter % (250 * MILLISECOND));
    if (retry->failure.reason == REASON_TIMEOUT)
        return spread / 2;
    usec pause = retry->stage == STAGE_CONFIRMING           ? BIND_REPEATS_MAX
                 : retry->failure.reason == REASON_SERVFAIL ? BIND_REPEATS
                                                            : 100 * MILLISECOND;
    bool may_be_last = retry->attempts + 1 >= rules->settings->tries;
    return spread + usec_max(pause, may_be_last ? retry->cached_until - now : 0);
}

void retry_follow(struct retry *retry)
{
    struct retry next = {.rcode = retry->rcode};
    if (retry->failure.reason == REASON_DNSSEC_BOGUS)
        next.failure = retry->failure;
    memcpy(next.servfail_from, retry->servfail_from, sizeof next.servfail_from);
    *retry = next;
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
