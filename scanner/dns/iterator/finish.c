#include "scanner/dns/iterator/finish.h"

#include "scanner/dns/iterator/all_servers.h"

enum { WAITERS_BEFORE_A_RESTART = 8 };

static void deliver(struct lookup *lookup, struct answer *answer)
{
    struct iterator *iterator = lookup->iterator;
    struct resolver_stats *counts = iterator->dispatch.counts;
    enum reason reason = answer->failure.reason;
    counts->answers += !answer->failed;
    counts->timeouts += answer->failed && reason == REASON_TIMEOUT;
    counts->failures += answer->failed && reason != REASON_TIMEOUT && reason != REASON_EXCLUDED;
    answer->arrived_at = lookup->reply.first_arrived_at ? lookup->reply.first_arrived_at
                                                        : iterator->client.network->wall_time;
    answer->trace = (struct span){lookup->trace.data, lookup->trace.size};
    lookup->state = LOOKUP_DONE;
    client_answer(&iterator->client, lookup->query, answer);
}

/* Adds the alias and the servers to the answer, and passes it on. */
static void complete(struct lookup *lookup, struct answer *answer, const struct alias_chain *chain)
{
    const struct ns_set *set = lookup->zone ? lookup->zone->set : NULL;
    const struct server *server = lookup->asking.server;
    struct buffer alias = {0};
    if (chain->length > 0) {
        set = chain->first_set;
        server = chain->first_server;
        wire_name_print(lookup_name(lookup), &alias);
        answer->alias = buffer_span(&alias);
    }
    char address[ADDRESS_TEXT_MAX];
    if (set && lookup->iterator->settings->iterative.with_servers) {
        answer->name_servers = buffer_span(&set->names);
        answer->operator_name = set->op->entry.key;
        answer->server = server ? address_format(&server->address, address) : SPAN_NONE;
    }
    answer->packets = (uint16_t)lookup_budget(lookup)->packets;
    if (lookup->all_servers)
        all_servers_add_answer(lookup, answer, chain);
    else
        deliver(lookup, answer);
    buffer_free(&alias);
}

static void fail_query(struct lookup *lookup, const struct lookup_failure *failure)
{
    struct buffer cause = {0};
    if (lookup->chain.length > 0) {
        buffer_put_string(&cause, "it is an alias of ");
        wire_name_print(lookup_name(lookup), &cause);
        buffer_put_string(&cause, ", and ");
    }
    buffer_put(&cause, buffer_span(&failure->cause));
    if (lookup->zone) {
        lookup->zone->set->op->failures += failure->reason != REASON_EXCLUDED;
        trace_add_zones(lookup, false);
    }
    struct answer answer = {.failed = true,
                            .failure = {.reason = failure->reason, .extended_error = EDE_NONE},
                            .rcode = failure->rcode,
                            .dnssec = failure->reason == REASON_DNSSEC_BOGUS ? DNSSEC_BOGUS
                                                                             : DNSSEC_UNKNOWN,
                            .cause = buffer_span(&cause)};
    complete(lookup, &answer, &lookup->chain);
    buffer_free(&cause);
}

void finish_with_answer(struct lookup *lookup, const struct alias_chain *chain)
{
    struct iterator *iterator = lookup->iterator;
    struct span scrubbed = buffer_span(&lookup->reply.scrubbed);
    if (lookup->subquery) {
        struct response response;
        lookup_classify(lookup, scrubbed, &response);
        response.ttl = chain->ttl < response.ttl ? chain->ttl : response.ttl;
        lookup->subquery->dnssec = chain->dnssec;
        subquery_answer(lookup->subquery, &response, &iterator->servers, lookup_now(lookup));
        lookup->state = LOOKUP_DONE;
        return;
    }
    struct reply reply = reply_parse(&iterator->client.network->parser, scrubbed);
    if (reply.kind == REPLY_ANSWER) {
        struct answer answer = {.rcode = reply.rcode,
                                .dnssec = chain->dnssec,
                                .ttl = chain->ttl < reply.ttl ? chain->ttl : reply.ttl,
                                .rrset = reply.rrset};
        complete(lookup, &answer, chain);
        return;
    }
    struct lookup_failure failure = {.reason = REASON_BAD_RESPONSE, .rcode = reply.rcode};
    buffer_put_string(&failure.cause, "the reply is damaged");
    fail_query(lookup, &failure);
    buffer_free(&failure.cause);
}

/* A moment without a registry's keys would fail every name below it. */
static bool should_restart(const struct lookup *lookup, enum reason reason)
{
    const struct subquery *subquery = lookup->subquery;
    return (lookup->type == TYPE_DNSKEY || lookup->type == TYPE_DS) && subquery->failures == 0 &&
           subquery->waiters.count >= WAITERS_BEFORE_A_RESTART && !subquery->was_cut_short &&
           (reason == REASON_TIMEOUT || reason == REASON_SERVFAIL) &&
           lookup_now(lookup) - lookup->began_at < lookup->iterator->settings->outage_wait;
}

void finish_with_failure(struct lookup *lookup, const struct lookup_failure *failure)
{
    struct subquery *subquery = lookup->subquery;
    if (!subquery) {
        fail_query(lookup, failure);
        return;
    }
    subquery->was_cut_short |= lookup_is_over_budget(lookup);
    if (should_restart(lookup, failure->reason)) {
        lookup_renew_budget(lookup);
        lookup->state = LOOKUP_FINDING;
        timer_wheel_set(&lookup->iterator->dispatch.timers, &lookup->wakeup,
                        lookup_now(lookup) + SECOND);
        return;
    }
    subquery->budget_id = lookup_budget(lookup)->id;
    subquery->rcode = failure->rcode;
    subquery_fail(subquery, failure->reason, buffer_span(&failure->cause), lookup_now(lookup));
    lookup->state = LOOKUP_DONE;
}

void finish_with_all_servers(struct lookup *lookup)
{
    struct answer answer = all_servers_answer(lookup);
    deliver(lookup, &answer);
}
