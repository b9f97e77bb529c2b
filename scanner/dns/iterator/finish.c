#include "scanner/dns/iterator/finish.h"

#include "scanner/dns/iterator/failure_text.h"

/* libunbound's own limits, so that a TTL does not depend on who has judged the answer. */
enum { TTL_MAX = 86400, ABSENCE_TTL_MAX = 3600, WAITERS_THAT_ARE_MANY = 8 };

static void deliver(struct lookup *lookup, struct answer *answer)
{
    struct iterator *iterator = lookup->iterator;
    const struct ns_set *set = lookup->first_set ? lookup->first_set
                               : lookup->zone    ? lookup->zone->set
                                                 : NULL;
    const struct server *server = lookup->first_set ? lookup->first_server : lookup->server;
    char address[ADDRESS_TEXT_MAX];
    if (set && iterator->settings->iterative.with_servers) {
        answer->name_servers = buffer_span(&set->names);
        answer->operator_name = set->op->entry.key;
        answer->server = server ? address_format(&server->address, address) : SPAN_NONE;
    }
    answer->arrived_at =
        lookup->arrived_at ? lookup->arrived_at : iterator->client.network->wall_time;
    answer->servers_differ = lookup->servers_differ;
    answer->trace = (struct span){lookup->trace.data, lookup->trace.size};
    client_answer(&iterator->client, lookup->query, answer);
}

void finish_with_answer(struct lookup *lookup)
{
    struct iterator *iterator = lookup->iterator;
    lookup->state = LOOKUP_DONE;
    if (lookup->subquery) {
        struct response response;
        lookup_classify(lookup, buffer_span(&lookup->scrubbed_reply), &response);
        response.ttl = lookup->ttl < response.ttl ? lookup->ttl : response.ttl;
        lookup->subquery->dnssec = lookup->dnssec;
        subquery_answer(lookup->subquery, &response, &iterator->servers, lookup_now(lookup));
        return;
    }
    struct reply reply =
        reply_parse(&iterator->client.network->parser, buffer_span(&lookup->scrubbed_reply));
    if (reply.kind != REPLY_ANSWER) {
        finish_with_failure(lookup, REASON_BAD_RESPONSE, SPAN("the reply is damaged"));
        return;
    }
    uint32_t most = reply.rrset.size > 0 ? TTL_MAX : ABSENCE_TTL_MAX,
             ttl = lookup->ttl < reply.ttl ? lookup->ttl : reply.ttl;
    struct answer answer = {.rcode = reply.rcode,
                            .dnssec = lookup->dnssec,
                            .ttl = ttl < most ? ttl : most,
                            .rrset = reply.rrset};
    if (lookup->aliases > 0) {
        struct buffer *alias = &iterator->scratch[1];
        alias->size = 0;
        wire_name_print(lookup_name(lookup), alias);
        answer.alias = buffer_span(alias);
    }
    iterator->dispatch.counts->answers++;
    deliver(lookup, &answer);
}

/* A moment without a registry's keys would fail every name below it. */
static bool is_worth_waiting_for(const struct lookup *lookup, enum reason reason)
{
    const struct subquery *subquery = lookup->subquery;
    return (lookup->type == TYPE_DNSKEY || lookup->type == TYPE_DS) && subquery->failures == 0 &&
           subquery->waiters.count >= WAITERS_THAT_ARE_MANY && !lookup->was_cut_short &&
           (reason == REASON_TIMEOUT || reason == REASON_SERVFAIL) &&
           lookup_now(lookup) - lookup->began_at < lookup->iterator->settings->outage_wait;
}

static void fail_query(struct lookup *lookup, enum reason reason, struct span cause)
{
    struct buffer *text = &lookup->iterator->scratch[1];
    struct resolver_stats *counts = lookup->iterator->dispatch.counts;
    text->size = 0;
    if (lookup->aliases > 0) {
        buffer_put_string(text, "it is an alias of ");
        wire_name_print(lookup_name(lookup), text);
        buffer_put_string(text, ", and ");
    }
    buffer_put(text, cause);
    bool is_own = reason != REASON_EXCLUDED, had_reply = is_own && reason != REASON_TIMEOUT;
    counts->timeouts += reason == REASON_TIMEOUT;
    counts->failures += had_reply;
    if (lookup->zone) {
        lookup->zone->set->op->failures += is_own;
        trace_add_zones(lookup, false);
    }
    deliver(lookup, &(struct answer){.failed = true,
                                     .failure = {reason, .extended_error = EDE_NONE},
                                     .rcode = had_reply ? RCODE_SERVFAIL : RCODE_NONE,
                                     .dnssec = reason == REASON_DNSSEC_BOGUS ? DNSSEC_BOGUS
                                                                             : DNSSEC_UNKNOWN,
                                     .cause = buffer_span(text)});
}

void finish_with_failure(struct lookup *lookup, enum reason reason, struct span cause)
{
    lookup->state = LOOKUP_DONE;
    if (!lookup->subquery) {
        fail_query(lookup, reason, cause);
    } else if (is_worth_waiting_for(lookup, reason)) {
        lookup_stop_asking(lookup);
        lookup->state = LOOKUP_FINDING;
        timer_wheel_set(&lookup->iterator->dispatch.timers, &lookup->wakeup,
                        lookup_now(lookup) + SECOND);
    } else {
        lookup->subquery->was_cut_short = lookup->was_cut_short;
        subquery_fail(lookup->subquery, reason, cause, lookup_now(lookup));
    }
}
