#include "scanner/dns/iterator/resolve.h"

#include <errno.h>

#include "parsers/dns/types.h"
#include "scanner/dns/iterator/all_servers.h"
#include "scanner/dns/iterator/failure_text.h"
#include "scanner/dns/iterator/finish.h"
#include "scanner/dns/iterator/validation.h"

enum { FALLBACKS_MAX = 4, MISSES_BEFORE_A_TEST = 8 };

#define REVIEW_INTERVAL (100 * MILLISECOND)
#define TCP_MEMORY (30 * SECOND)

static bool is_personal(const struct lookup *lookup)
{
    return record_type_of(lookup->type)->is_personal;
}

/* A registry is asked for the parent of a personal name, until that proves to lie in its zone. */
static bool hides_name(const struct lookup *lookup)
{
    return is_personal(lookup) && lookup->zone->is_registry && !lookup->shows_name &&
           lookup->name.size > zone_name(lookup->zone).size;
}

static struct span asked_name(const struct lookup *lookup)
{
    return hides_name(lookup) ? wire_name_parent(lookup_name(lookup)) : lookup_name(lookup);
}

/* What is said of a name's parent holds for the name if it is NXDOMAIN, or a DNAME above. */
static bool holds_below(const struct lookup *lookup, const struct response *response)
{
    return response->rcode == RCODE_NXDOMAIN ||
           (response->kind == RESPONSE_ALIAS &&
            !span_starts_with(message_question(response->scrubbed_reply), asked_name(lookup)));
}

static void keep(struct lookup *lookup, const struct response *response, struct server *server)
{
    lookup->scrubbed_reply.size = 0;
    buffer_put(&lookup->scrubbed_reply, response->scrubbed_reply);
    lookup->kind = response->kind;
    lookup->answered_at = lookup_now(lookup);
    if (!lookup->arrived_at)
        lookup->arrived_at = lookup->iterator->client.network->wall_time;
    lru_hold(server);
    lru_release(lookup->answerer);
    lookup->answerer = server;
}

static void begin_judging(struct lookup *lookup)
{
    lookup_stop_asking(lookup);
    lookup_set_server(lookup, lookup->answerer);
    lookup->state = LOOKUP_VALIDATING;
}

static void take_answer(struct lookup *lookup, const struct response *response,
                        struct server *server)
{
    struct iterator *iterator = lookup->iterator;
    bool has_records =
        lookup->all_servers && lookup->scrubbed_reply.size > 0 && lookup->kind < RESPONSE_ABSENCE;
    if (response->kind == RESPONSE_REFERRAL && !has_records) {
        lookup->referrals++;
        lookup_enter(lookup,
                     zones_add(&iterator->zones, lookup->zone, response, lookup_now(lookup)));
    } else if (hides_name(lookup) && !holds_below(lookup, response)) {
        lookup->shows_name = true;
        lookup_enter(lookup, lru_hold(lookup->zone));
    } else if (all_servers_host(lookup)) {
        if (response->kind != RESPONSE_REFERRAL && all_servers_prefers(lookup, response))
            keep(lookup, response, server);
        lookup_stop_asking(lookup);
        if (!all_servers_go_on(lookup))
            begin_judging(lookup);
    } else {
        keep(lookup, response, server);
        if (response->kind == RESPONSE_RECORDS && lookup->type == TYPE_NS) /* Only priming asks. */
            zones_prime(&iterator->zones, iterator->root, response->hosts);
        begin_judging(lookup);
    }
}

/* A server that truncates what would have fitted limits us, and lets TCP through. */
static void note_how_it_answered(struct lookup *lookup, const struct attempt *attempt, size_t size)
{
    struct server *server = attempt->route.server;
    struct tried_server *own = selection_find(&lookup->selection, server);
    server->lacks_edns = attempt->exchange.without_edns;
    if (own && own->over_tcp && attempt->exchange.over_tcp && !own->without_edns &&
        size <= EDNS_SIZE) {
        server->over_tcp_until = lookup_now(lookup) + TCP_MEMORY;
        server_monitor_note_loss(&attempt->dispatch->monitor, &attempt->route, attempt->sent_at,
                                 true);
    }
    if (own && attempt->is_overdue && own->lost > 0)
        own->lost--; /* It was only slow. */
    for (struct attempt *other = lookup->attempts; other; other = other->next) {
        if (other->is_overdue &&
            (own = selection_find(&lookup->selection, other->route.server))->lost > 0) {
            own->lost--;
            dispatch_suspect(other);
        }
    }
    selection_note_answer(&lookup->selection, attempt->dispatch, lookup->zone, server);
}

/* Returns whether the same server is to be asked again, at no cost. */
static bool fall_back(struct lookup *lookup, const struct attempt *attempt, bool over_tcp,
                      bool without_edns)
{
    struct tried_server *own = selection_entry(&lookup->selection, attempt->route.server);
    if ((over_tcp && attempt->exchange.over_tcp) ||
        (without_edns && attempt->exchange.without_edns) || own->fallbacks++ >= FALLBACKS_MAX)
        return false;
    own->over_tcp |= over_tcp;
    own->without_edns |= without_edns;
    own->count -= attempt->is_overdue && own->count > 0;
    return true;
}

static void note_server_error(struct lookup *lookup, const struct attempt *attempt,
                              enum server_error last_error, int code, const char *problem)
{
    struct tried_server *own = selection_note_failure(&lookup->selection, lookup->zone, attempt,
                                                      last_error, !attempt->is_overdue);
    own->code = code;
    own->problem = problem;
    if (attempt->exchange.over_tcp && last_error == SERVER_UNREACHABLE)
        attempt->route.server->over_tcp_until = 0;
}

static void take_reply(struct lookup *lookup, const struct attempt *attempt, struct span message)
{
    struct response response;
    response_classify(&response, &lookup->iterator->buffers, message, zone_name(lookup->zone),
                      asked_name(lookup), attempt->exchange.question.type);
    if (response.signer_size) { /* A proof must not outlive its signature. */
        uint32_t left =
            response.signed_until - (uint32_t)lookup->iterator->client.network->wall_time;
        response.ttl = left < response.ttl ? left : response.ttl;
    }
    if (response.kind == RESPONSE_DOUBTFUL && lookup->type == TYPE_DNSKEY) {
        /* It would make the zone bogus, where its keys have only failed to come. */
        note_server_error(lookup, attempt, SERVER_LAME, 0, "is empty, without the zone's SOA");
    } else if (response.kind == RESPONSE_DOUBTFUL && !all_servers_host(lookup) &&
               !hides_name(lookup)) {
        note_server_error(lookup, attempt, SERVER_DOUBTFUL, 0, "is empty, without the zone's SOA");
        keep(lookup, &response, attempt->route.server);
    } else if (response.kind <= RESPONSE_REFERRAL) {
        lookup_wake(lookup); /* Out of any queue of the zone that it may now leave. */
        note_how_it_answered(lookup, attempt, message.size);
        take_answer(lookup, &response, attempt->route.server);
    } else if (response.kind == RESPONSE_TRUNCATED) {
        if (!fall_back(lookup, attempt, true, false))
            note_server_error(lookup, attempt, SERVER_LAME, 0, "is truncated even over TCP");
    } else if (response.kind >= RESPONSE_LAME) {
        note_server_error(lookup, attempt,
                          response.kind == RESPONSE_LAME ? SERVER_LAME : SERVER_MALFORMED, 0,
                          response.problem);
    } else if (response.kind == RESPONSE_ERROR || !fall_back(lookup, attempt, false, true)) {
        note_server_error(lookup, attempt, SERVER_RCODE, response.rcode, NULL);
    }
}

static void unlink_attempt(struct lookup *lookup, const struct attempt *attempt)
{
    struct attempt **place = &lookup->attempts;
    while (*place != attempt)
        place = &(*place)->next;
    *place = attempt->next;
}

/* While an attempt is not yet overdue, the look-up waits for nothing else. */
static void on_report(struct attempt *attempt, const struct exchange_result *result)
{
    struct lookup *lookup = attempt->owner;
    bool goes_on = !result || !attempt->is_overdue;
    if (result)
        unlink_attempt(lookup, attempt);
    if (!result)
        selection_note_failure(&lookup->selection, lookup->zone, attempt, SERVER_TIMEOUT, true);
    else if (result->outcome == OUTCOME_REPLY)
        take_reply(lookup, attempt, result->message);
    else if (result->outcome == OUTCOME_TIMEOUT)
        selection_note_failure(&lookup->selection, lookup->zone, attempt, SERVER_TIMEOUT,
                               !attempt->is_overdue)
            ->has_timed_out = true;
    else if (result->outcome == OUTCOME_ERROR)
        note_server_error(lookup, attempt, SERVER_UNREACHABLE, result->error.number, NULL);
    else if (!fall_back(lookup, attempt, false, false))
        note_server_error(lookup, attempt, SERVER_UNREACHABLE, ECONNRESET, NULL);
    if (goes_on)
        lookup_wake(lookup);
}

/* The steps below return whether the look-up can go on at once. */

static bool fail(struct lookup *lookup, enum reason reason, const char *cause)
{
    finish_with_failure(lookup, reason, span_of(cause));
    return false;
}

/* Takes a held subquery. */
static bool fail_for_lack(struct lookup *lookup, struct subquery *subquery)
{
    struct buffer *cause = lookup->iterator->scratch;
    if (!subquery)
        return fail(lookup, REASON_SERVFAIL,
                    "the zones on its way need each other, or it takes too much work");
    cause->size = 0;
    failure_text_of_subquery(subquery, cause);
    finish_with_failure(lookup, subquery->reason, buffer_span(cause));
    lru_release(subquery);
    return false;
}

static bool find(struct lookup *lookup)
{
    struct iterator *iterator = lookup->iterator;
    char room[NAME_WIRE_MAX];
    struct span name = lookup_name(lookup), text = wire_name_text(name, room);
    if (!text.data)
        return fail(lookup, REASON_SERVFAIL, "that name has a dot or NUL within a label");
    if (exclusions_hold_name(iterator->settings->exclusions, text))
        return fail(lookup, REASON_EXCLUDED,
                    lookup->aliases ? "that is on the exclusion list"
                                    : "it is on the exclusion list");
    lookup_enter(lookup, zones_find(&iterator->zones,
                                    lookup->type == TYPE_DS ? wire_name_parent(name) : name,
                                    lookup_now(lookup)));
    return true;
}

static bool send_to(struct lookup *lookup, struct server *server)
{
    struct dispatch *dispatch = &lookup->iterator->dispatch;
    struct zone *zone = lookup->zone;
    struct route route = {server, zone->set->op,
                          lookup->query && !lookup->has_passed_domain ? zone_rate_queue(zone)
                                                                      : NULL,
                          zone->is_registry};
    struct rate_queue *queue = dispatch_wait_for_turn(dispatch, &route, &lookup->wakeup);
    lookup_set_server(lookup, server);
    if (queue) {
        lookup->queue = queue->state ? queue : NULL;
        return false;
    }

    const struct tried_server *own = selection_find(&lookup->selection, server);
    char room[NAME_WIRE_MAX];
    struct exchange form = {
        .question = {wire_name_text(asked_name(lookup), room),
                     hides_name(lookup) ? TYPE_A : lookup->type},
        .over_tcp = (own && own->over_tcp) || lookup_now(lookup) < server->over_tcp_until ||
                    (is_personal(lookup) && !hides_name(lookup)),
        /* Where signatures may be needed, EDNS is always given its chance. */
        .without_edns =
            (own && own->without_edns) || (server->lacks_edns && zone->trust == ZONE_INSECURE),
    };
    struct attempt *attempt = dispatch_send(dispatch, &route, &form, own ? own->count : 0);
    attempt->report = on_report;
    attempt->owner = lookup;
    attempt->next = lookup->attempts;
    lookup->attempts = attempt;
    lookup->has_passed_domain = true;
    dispatch->counts->retries += lookup->query && lookup->selection.count > 0;
    return false;
}

static bool seek_address(struct lookup *lookup, const struct server_choice *choice)
{
    struct subquery_key key = {choice->host->name, choice->wants_ipv6 ? TYPE_AAAA : TYPE_A, false};
    struct subquery *subquery = lookup_get_subquery(lookup, key, lookup_now(lookup));
    lookup->sought_before = lookup->selection.sought;
    selection_note_sought(&lookup->selection, lookup->zone, choice);
    if (subquery || lookup->awaited) {
        lru_release(choice->host->subqueries[choice->wants_ipv6]);
        choice->host->subqueries[choice->wants_ipv6] =
            subquery ? subquery : lru_hold(lookup->awaited);
    }
    return !lookup->awaited;
}

static bool rest(struct lookup *lookup, usec until)
{
    timer_wheel_set(&lookup->iterator->dispatch.timers, &lookup->wakeup, until);
    return false;
}

static bool give_up(struct lookup *lookup)
{
    enum failure_review review =
        selection_review(&lookup->selection, &lookup->iterator->dispatch, lookup->zone->set->op);
    if (review != REVIEW_FINAL)
        return review == REVIEW_RETRY || rest(lookup, lookup_now(lookup) + REVIEW_INTERVAL);
    if (all_servers_host(lookup) && all_servers_go_on(lookup))
        return true;
    if (lookup->scrubbed_reply.size > 0) {
        lookup->zone->misses = 0;
        begin_judging(lookup);
        return true;
    }
    struct buffer *cause = lookup->iterator->scratch;
    cause->size = 0;
    enum reason reason = failure_text_of_servers(lookup, cause);
    finish_with_failure(lookup, reason, buffer_span(cause));
    return false;
}

/* Once a zone has failed some names and answered none, further ones wait for a test of it, and
 * share its failure. Returns that held subquery, or NULL. */
static struct subquery *find_failed_test(struct lookup *lookup)
{
    struct zone *zone = lookup->zone;
    struct subquery *test = trust_is_wanted(lookup) ? trust_find_bogus_keys(lookup) : NULL;
    if (!test && zone->misses >= MISSES_BEFORE_A_TEST)
        test = lookup_get_subquery(lookup, (struct subquery_key){zone_name(zone), TYPE_SOA, false},
                                   lookup_now(lookup));
    if (test && test->state == SUBQUERY_FAILED)
        return test;
    lru_release(test);
    return NULL;
}

static bool ask(struct lookup *lookup)
{
    struct iterator *iterator = lookup->iterator;
    if (lookup->referrals > REFERRALS_MAX)
        return fail(lookup, REASON_SERVFAIL, "there are too many referrals on its way");
    if (lookup->selection.count == 0 && !lookup->attempts && lookup->scrubbed_reply.size == 0) {
        if (trust_is_wanted(lookup) && !trust_check_proofs(lookup))
            return false;
        struct subquery *test = lookup->query ? find_failed_test(lookup) : NULL;
        if (test)
            return fail_for_lack(lookup, test);
        if (lookup->awaited || (lookup->query && lookup->zone->is_registry &&
                                !lookup->referral_lock && lookup_defers(lookup)))
            return false;
    }
    struct server_choice choice =
        selection_choose(&lookup->selection, &iterator->dispatch, lookup->zone, &iterator->servers,
                         all_servers_host(lookup));
    if (choice.not_before > lookup_now(lookup))
        return rest(lookup, choice.not_before);
    return choice.server ? send_to(lookup, choice.server)
           : choice.host ? seek_address(lookup, &choice)
                         : give_up(lookup);
}

static bool follow_alias(struct lookup *lookup)
{
    struct response alias;
    lookup_classify(lookup, buffer_span(&lookup->scrubbed_reply), &alias);
    if (!lookup->first_set) {
        lookup->first_set = lru_hold(lookup->zone->set);
        lookup->first_server = lru_hold(lookup->server);
    }
    lookup->ttl = alias.ttl < lookup->ttl ? alias.ttl : lookup->ttl;
    lookup->name.size = 0;
    buffer_put(&lookup->name, wire_name_span(&alias.target));
    lookup->shows_name = false;
    lookup->first_summary = 0;
    lookup->state = LOOKUP_FINDING;
    return ++lookup->aliases <= ALIASES_MAX ||
           fail(lookup, REASON_SERVFAIL, "the aliases go in a circle, or are too many");
}

static bool judge(struct lookup *lookup)
{
    struct judgement judgement = trust_judge(lookup);
    if (judgement.step == TRUST_WAITS)
        return false;
    if (judgement.step == TRUST_FAILED)
        return fail_for_lack(lookup, judgement.lacking);
    if (judgement.step == TRUST_BOGUS) {
        struct tried_server *own = selection_entry(&lookup->selection, lookup->server);
        own->last_error = SERVER_BOGUS;
        own->count++;
        lookup->scrubbed_reply.size = 0;
        lookup->state = LOOKUP_ASKING;
        return true;
    }
    lookup->ttl = judgement.ttl < lookup->ttl ? judgement.ttl : lookup->ttl;
    lookup->dnssec = judgement.dnssec > lookup->dnssec ? judgement.dnssec : lookup->dnssec;
    trace_add_zones(lookup, true);
    if (lookup->kind == RESPONSE_ALIAS &&
        (lookup->query || lookup->type == TYPE_A || lookup->type == TYPE_AAAA))
        return follow_alias(lookup);
    finish_with_answer(lookup);
    return false;
}

/* Counts each moment once, however many of its rate queues are shut. */
static void count_wait(struct lookup *lookup)
{
    struct dns_operator *op = lookup->zone->set->op;
    op->waited += usec_min(lookup->queue->shut, lookup_now(lookup) - op->waited_until);
    op->waited_until = lookup_now(lookup);
    lookup->queue->shut = 0;
    lookup->queue = NULL;
}

void resolve_advance(struct wakeup *wakeup, void *context)
{
    static bool (*const steps[])(struct lookup *) = {
        [LOOKUP_FINDING] = find, [LOOKUP_ASKING] = ask, [LOOKUP_VALIDATING] = judge};
    (void)context;
    struct lookup *lookup = CONTAINER_OF(wakeup, struct lookup, wakeup);
    if (lookup->queue)
        count_wait(lookup);
    if (lookup_stop_waiting(lookup))
        lookup->selection.sought &= lookup->sought_before;
    while (steps[lookup->state](lookup))
        continue;
    if (lookup->state == LOOKUP_DONE)
        lookup_destroy(lookup);
}
