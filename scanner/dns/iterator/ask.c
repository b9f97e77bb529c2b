#include "scanner/dns/iterator/ask.h"

#include <errno.h>

#include "parsers/dns/types.h"
#include "scanner/dns/iterator/all_servers.h"
#include "scanner/dns/iterator/minimise.h"

enum { FREE_RETRIES_MAX = 4 };

#define REVIEW_INTERVAL (100 * MILLISECOND)
#define TCP_MEMORY (30 * SECOND)

static void set_server(struct server **place, struct server *server)
{
    lru_hold(server);
    lru_release(*place);
    *place = server;
}

void ask_stop(struct lookup *lookup)
{
    struct zone_queries *asking = &lookup->asking;
    for (; asking->attempts; asking->attempts = asking->attempts->next)
        asking->attempts->report = NULL;
    asking->queue = NULL;
    selection_forget_overdue(&asking->selection);
    lookup_release_referral_lock(lookup);
}

void ask_restart(struct lookup *lookup)
{
    ask_stop(lookup);
    selection_clear(&lookup->asking.selection);
    lru_release(lookup->asking.server);
    lookup->asking = (struct zone_queries){.began_at = lookup_now(lookup)};
    ask_drop_reply(lookup, false);
}

void ask_enter_zone(struct lookup *lookup, struct zone *zone)
{
    ask_restart(lookup);
    lookup_set_zone(lookup, zone);
    minimise_begin(lookup);
    all_servers_enter_zone(lookup);
    if (lookup->subquery && lookup->chain.length == 0)
        zone_collect_glue(zone, lookup->subquery);
}

static void keep_reply(struct lookup *lookup, const struct response *response,
                       struct server *server)
{
    struct kept_reply *reply = &lookup->reply;
    reply->scrubbed.size = 0;
    buffer_put(&reply->scrubbed, response->scrubbed_reply);
    reply->kind = response->kind;
    reply->is_last_resort = response_is_last_resort(response);
    reply->received_at = lookup_now(lookup);
    if (!reply->first_arrived_at)
        reply->first_arrived_at = lookup->iterator->client.network->wall_time;
    set_server(&reply->server, server);
}

void ask_accept_reply(struct lookup *lookup)
{
    if (lookup->query && (lookup->type == TYPE_CAA || lookup->type == TYPE_MX))
        zone_set_probe(lookup->zone, lookup_name(lookup), lookup->type);
    lookup->zone->misses = 0;
    if (minimise_after_reply(lookup)) {
        ask_restart(lookup);
        return;
    }
    ask_stop(lookup);
    set_server(&lookup->asking.server, lookup->reply.server);
    lookup->state = LOOKUP_VALIDATING;
}

void ask_drop_reply(struct lookup *lookup, bool is_bogus)
{
    if (is_bogus) {
        struct tried_server *tried =
            selection_entry(&lookup->asking.selection, lookup->reply.server);
        tried->last_error = SERVER_BOGUS;
        tried->count++;
    }
    lookup->reply.scrubbed.size = 0;
    lookup->state = LOOKUP_ASKING;
}

static void take_answer(struct lookup *lookup, const struct response *response,
                        struct server *server)
{
    struct iterator *iterator = lookup->iterator;
    if (response->kind == RESPONSE_REFERRAL) {
        lookup->zone->misses = 0;
        struct zone *zone = zones_add(&iterator->zones, lookup->zone, response, lookup_now(lookup));
        if (all_servers_host(lookup)) {
            ask_stop(lookup);
            all_servers_add_referral(lookup, zone, server);
        } else {
            lookup->referrals++;
            ask_enter_zone(lookup, zone);
        }
        return;
    }
    keep_reply(lookup, response, server);
    if (response->kind == RESPONSE_RECORDS && lookup->type == TYPE_NS) /* A priming query. */
        zones_prime(&iterator->zones, iterator->root, response->hosts);
    ask_accept_reply(lookup);
}

/* Uses an answer of `size` bytes to classify the failures of the queries before it. */
static void note_answer(struct lookup *lookup, const struct attempt *attempt, size_t size)
{
    struct server_selection *selection = &lookup->asking.selection;
    struct server *server = attempt->route.server;
    struct tried_server *tried = selection_find(selection, server);
    server->lacks_edns = attempt->exchange.without_edns;

    /* A server that truncates what would have fitted is limiting us, and lets TCP through. */
    if (tried && tried->truncated_at && attempt->exchange.over_tcp && !tried->without_edns &&
        size <= EDNS_SIZE) {
        server->over_tcp_until = lookup_now(lookup) + TCP_MEMORY;
        server_monitor_note_loss(&attempt->dispatch->monitor, &attempt->route, attempt->sent_at,
                                 true);
    }
    if (tried && attempt->is_overdue && tried->lost > 0)
        tried->lost--; /* It was only slow. */
    for (struct attempt *other = lookup->asking.attempts; other; other = other->next) {
        tried = other->is_overdue ? selection_find(selection, other->route.server) : NULL;
        if (tried && tried->lost > 0 && !tried->truncated_at) {
            tried->lost--;
            dispatch_presume_lost(other);
        }
    }
    selection_note_answer(selection, lookup->zone, attempt);
    zone_note_answer(lookup->zone, attempt->sent_at, lookup_now(lookup));
}

/* The server is to be asked again in another way, which costs no try. */
static struct tried_server *retry_for_free(struct lookup *lookup, const struct attempt *attempt)
{
    struct tried_server *tried = selection_entry(&lookup->asking.selection, attempt->route.server);
    tried->count -= attempt->is_overdue && tried->count > 0;
    return tried;
}

/* `is_new` is false for the end of an attempt that was counted when it became overdue. */
static struct tried_server *note_failure(struct lookup *lookup, const struct attempt *attempt,
                                         enum server_error error, bool is_new)
{
    struct tried_server *tried =
        selection_note_failure(&lookup->asking.selection, lookup->zone, attempt, error, is_new);

    /* TCP may be closed, at a server that truncates only above some rate. So go back to UDP. */
    if (is_new && attempt->exchange.over_tcp && error <= SERVER_UNREACHABLE) {
        tried->over_tcp = false;
        attempt->route.server->over_tcp_until = 0;
    }
    return tried;
}

static void note_bad_reply(struct lookup *lookup, const struct attempt *attempt,
                           const struct response *response, enum server_error error,
                           const char *problem)
{
    struct tried_server *tried = note_failure(lookup, attempt, error, !attempt->is_overdue);
    tried->rcode = response->rcode;
    tried->problem = problem;
}

static void take_last_resort(struct lookup *lookup, const struct attempt *attempt,
                             const struct response *response)
{
    const char *problem =
        response->lacks_aa ? "is not authoritative" : "is empty, without the zone's SOA";
    note_bad_reply(lookup, attempt, response, SERVER_LAST_RESORT, problem);
    if (response->kind == RESPONSE_ABSENCE_NO_SOA && lookup->type == TYPE_DNSKEY)
        return; /* Keeping it would make the zone bogus, though its keys are only missing. */
    if (lookup->reply.scrubbed.size == 0 || response->kind < lookup->reply.kind)
        keep_reply(lookup, response, attempt->route.server);
}

static void take_reply(struct lookup *lookup, const struct attempt *attempt, struct span message)
{
    const struct exchange *exchange = &attempt->exchange;
    struct response response;
    response_classify(&response, &lookup->iterator->buffers, message, zone_name(lookup->zone),
                      minimise_name(lookup), exchange->question.type);
    if (response.signer_size) { /* A proof must not outlive its signature. */
        uint32_t left =
            response.signed_until - (uint32_t)lookup->iterator->client.network->wall_time;
        response.ttl = left < response.ttl ? left : response.ttl;
    }
    if (response_is_last_resort(&response)) {
        take_last_resort(lookup, attempt, &response);
    } else if (response.kind <= RESPONSE_REFERRAL) {
        lookup_wake(lookup); /* It may be in a queue of the zone that it now leaves. */
        note_answer(lookup, attempt, message.size);
        take_answer(lookup, &response, attempt->route.server);
    } else if (response.kind == RESPONSE_TRUNCATED && !exchange->over_tcp) {
        struct tried_server *tried = retry_for_free(lookup, attempt);
        tried->over_tcp = true;
        tried->truncated_at = attempt->sent_at;
        tried->rcode = response.rcode;
    } else if (response.kind == RESPONSE_TRUNCATED) {
        note_bad_reply(lookup, attempt, &response, SERVER_LAME, "is truncated even over TCP");
    } else if (response.kind == RESPONSE_NO_EDNS && !exchange->without_edns) {
        struct tried_server *tried = retry_for_free(lookup, attempt);
        tried->without_edns = true;
        tried->rcode = response.rcode;
    } else {
        note_bad_reply(lookup, attempt, &response,
                       response.kind == RESPONSE_LAME        ? SERVER_LAME
                       : response.kind == RESPONSE_MALFORMED ? SERVER_MALFORMED
                                                             : SERVER_RCODE,
                       response.problem);
    }
}

static void take_result(struct lookup *lookup, const struct attempt *attempt,
                        const struct exchange_result *result)
{
    struct server_selection *selection = &lookup->asking.selection;
    bool is_new = !attempt->is_overdue;
    if (result->outcome == OUTCOME_REPLY)
        take_reply(lookup, attempt, result->message);
    else if (result->outcome == OUTCOME_TIMEOUT)
        note_failure(lookup, attempt, SERVER_TIMEOUT, is_new)->has_timed_out = true;
    else if (result->outcome == OUTCOME_ERROR)
        note_failure(lookup, attempt, SERVER_UNREACHABLE, is_new)->error = result->error.number;
    else if (selection_entry(selection, attempt->route.server)->interruptions++ < FREE_RETRIES_MAX)
        retry_for_free(lookup, attempt);
    else
        note_failure(lookup, attempt, SERVER_UNREACHABLE, is_new)->error = ECONNRESET;
}

/* While an attempt is not yet overdue, the look-up waits for nothing else. */
static void on_report(struct attempt *attempt, const struct exchange_result *result)
{
    struct lookup *lookup = attempt->owner;
    if (!result || !attempt->is_overdue)
        lookup_wake(lookup);
    if (!result) {
        note_failure(lookup, attempt, SERVER_TIMEOUT, true);
        return;
    }
    struct attempt **place = &lookup->asking.attempts;
    while (*place != attempt)
        place = &(*place)->next;
    *place = attempt->next;
    take_result(lookup, attempt, result);
}

static void send_to(struct lookup *lookup, const struct server_choice *choice)
{
    struct server *server = choice->server;
    struct dispatch *dispatch = &lookup->iterator->dispatch;
    struct zone_queries *asking = &lookup->asking;
    struct zone *zone = lookup->zone;
    bool counts_for_zone_rate = lookup->query && !asking->has_passed_zone_rate;
    struct route route = {.server = server,
                          .op = zone->set->op,
                          .host_op = choice->host->op,
                          .domain = counts_for_zone_rate ? zone_rate_queue(zone) : NULL,
                          .at_registry = zone->is_registry};
    struct rate_queue *queue = dispatch_wait_for_turn(dispatch, &route, &lookup->wakeup);
    set_server(&asking->server, server);
    if (queue) {
        asking->queue = queue != route.domain && queue != &dispatch->queue ? queue : NULL;
        return;
    }

    const struct tried_server *tried = selection_find(&asking->selection, server);
    enum dns_type type = minimise_is_active(lookup) ? TYPE_A : lookup->type;
    char room[NAME_WIRE_MAX];
    struct exchange form = {
        .question = {.name = wire_name_text(minimise_name(lookup), room), .type = type},
        .over_tcp = (tried && tried->over_tcp) || lookup_now(lookup) < server->over_tcp_until ||
                    record_type_of(type)->is_personal,
        /* Where signatures may be needed, each look-up tries EDNS first. */
        .without_edns =
            (tried && tried->without_edns) || (server->lacks_edns && zone->trust == ZONE_INSECURE),
    };
    struct attempt *attempt = dispatch_send(dispatch, &route, &form, tried ? tried->count : 0);
    attempt->report = on_report;
    attempt->owner = lookup;
    attempt->next = asking->attempts;
    asking->attempts = attempt;
    asking->has_passed_zone_rate = true;
    asking->packets++;
    lookup_budget(lookup)->packets++;
    dispatch->counts->retries += lookup->query && asking->selection.count > 0;
}

static enum ask_step look_up_address(struct lookup *lookup, const struct server_choice *choice)
{
    struct subquery_key key = {.name = choice->host->name,
                               .type = choice->wants_ipv6 ? TYPE_AAAA : TYPE_A};
    struct subquery *subquery = lookup_get_subquery(lookup, key, lookup_now(lookup));
    selection_add_subquery(&lookup->asking.selection, lookup->zone, choice,
                           subquery ? subquery : lookup->waits.subquery);
    lru_release(subquery);
    return lookup->waits.subquery ? ASK_WAITS : ASK_AGAIN;
}

static enum ask_step sleep_until(struct lookup *lookup, usec time)
{
    timer_wheel_set(&lookup->iterator->dispatch.timers, &lookup->wakeup, time);
    return ASK_WAITS;
}

static enum ask_step review_failures(struct lookup *lookup)
{
    enum failure_review review = selection_review(
        &lookup->asking.selection, &lookup->iterator->dispatch, lookup->zone->set->op);
    if (review == REVIEW_PENDING)
        return sleep_until(lookup, lookup_now(lookup) + REVIEW_INTERVAL);
    if (review == REVIEW_FINAL) {
        if (!lookup->asking.gave_up_at)
            lookup->asking.gave_up_at = lookup_now(lookup);
        return ASK_FAILED;
    }
    /* A registry has so many addresses that a few outages would use up the name's budget. */
    if (lookup->zone->is_registry)
        lookup_budget(lookup)->packets -= lookup->asking.packets;
    lookup->asking.packets = 0;
    return ASK_AGAIN;
}

enum ask_step ask_next(struct lookup *lookup)
{
    struct iterator *iterator = lookup->iterator;
    struct server_choice choice =
        selection_choose(&lookup->asking.selection, &iterator->dispatch, lookup->zone,
                         &iterator->servers, all_servers_host(lookup));
    if (!choice.host)
        return review_failures(lookup);
    if (lookup_is_over_budget(lookup))
        return ASK_OVER_BUDGET;
    if (!choice.server)
        return look_up_address(lookup, &choice);
    if (choice.not_before > lookup_now(lookup))
        return sleep_until(lookup, choice.not_before);
    send_to(lookup, &choice);
    return ASK_WAITS;
}

/* Counts each moment once for the operator, however many of its rate queues were closed then. */
static void count_wait(struct dns_operator *op, struct rate_queue *queue, usec now)
{
    op->waited += usec_min(queue->time_blocked, now - op->waited_until);
    op->waited_until = now;
    queue->time_blocked = 0;
}

void ask_resume(struct lookup *lookup)
{
    if (lookup->asking.queue)
        count_wait(lookup->zone->set->op, lookup->asking.queue, lookup_now(lookup));
    lookup->asking.queue = NULL;
    const struct subquery *awaited = lookup->waits.subquery;
    bool is_address = selection_ends_with_subquery(&lookup->asking.selection, awaited);
    if (lookup_stop_waiting(lookup) && is_address)
        selection_drop_last_subquery(&lookup->asking.selection);
}
