#include "scanner/dns/iterator/server_selection.h"

#include <math.h>
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "scanner/dns/control/loss.h"

enum { SERVERS_TRIED_MAX = 16, RESTARTS_MAX = 8, TRIES_AFTER_ERROR = 2, MISSES_WEIGHED_MAX = 8 };

#define PAUSE_AFTER_REFUSAL (250 * MILLISECOND)
#define PAUSE_AFTER_ERROR SECOND
#define TIME_TO_SEE_OVERLOAD SECOND
#define MISS_MEMORY (60 * SECOND)
#define ZONE_FAILURE_MEMORY (5 * SECOND)

/* The choice with the least cost wins. A cost is the delay to be expected until an answer. */
#define COST_SPREAD (30 * MILLISECOND) /* At random, so that near servers share the load. */
#define COST_NO_RTT (400 * MILLISECOND)
#define COST_ADDRESS_LOOKUP (500 * MILLISECOND)
#define COST_FAILED SECOND
#define COST_FAMILY (2 * SECOND)
#define COST_ADDRESS_PENDING (10 * SECOND)
#define COST_SUSPENDED (1000 * SECOND)
#define COST_LAST_RESORT (100 * COST_SUSPENDED)

void selection_clear(struct server_selection *selection)
{
    for (size_t i = 0; i < selection->count; i++)
        lru_release(selection->items[i].server);
    free(selection->items);
    server_list_free(&selection->answered);
    while (selection->subquery_count > 0)
        selection_drop_last_subquery(selection);
    free(selection->subqueries);
    *selection = (struct server_selection){0};
}

struct tried_server *selection_find(const struct server_selection *selection,
                                    const struct server *server)
{
    for (size_t i = 0; i < selection->count; i++)
        if (selection->items[i].server == server)
            return &selection->items[i];
    return NULL;
}

struct tried_server *selection_entry(struct server_selection *selection, struct server *server)
{
    if (!selection_find(selection, server))
        ARRAY_APPEND(selection->items, selection->count,
                     ((struct tried_server){.server = lru_hold(server), .rcode = RCODE_NONE}));
    return selection_find(selection, server);
}

static bool is_transient(enum server_error last_error)
{
    return last_error == SERVER_TIMEOUT || last_error == SERVER_UNREACHABLE ||
           last_error == SERVER_RCODE;
}

struct tried_server *selection_note_failure(struct server_selection *selection, struct zone *zone,
                                            const struct attempt *attempt, enum server_error error,
                                            bool is_new)
{
    struct tried_server *tried = selection_entry(selection, attempt->route.server);
    usec now = attempt->dispatch->network->now;
    if (error != SERVER_TIMEOUT ||
        tried->last_error <= SERVER_TIMEOUT) /* A reply tells more than silence. */
        tried->last_error = error;
    tried->gave_last_resort |= error == SERVER_LAST_RESORT;
    if (!is_new)
        return tried;
    if (tried->count++ == 0)
        tried->first_sent_at = attempt->sent_at;
    tried->lost += is_transient(error);
    tried->sent_at = attempt->sent_at;
    tried->failed_at = now;
    zone->misses += error != SERVER_LAST_RESORT;
    if (zone->last_failed[0] != attempt->route.server)
        zone->last_failed[1] = zone->last_failed[0];
    zone->last_failed[0] = attempt->route.server;
    zone->failed_at = now;
    return tried;
}

void selection_note_answer(struct server_selection *selection, struct zone *zone,
                           const struct attempt *attempt)
{
    for (size_t i = 0; i < COUNT_OF(zone->last_failed); i++)
        if (zone->last_failed[i] == attempt->route.server)
            zone->last_failed[i] = NULL;
    for (size_t i = 0; i < selection->count; i++) {
        struct tried_server *tried = &selection->items[i];
        struct route route = {
            .server = tried->server, .op = zone->set->op, .at_registry = zone->is_registry};
        /* The answer fits in a datagram, so a server that truncated it was limiting us. */
        bool was_limited = tried->truncated_at && !attempt->exchange.over_tcp;
        for (; tried->lost > 0; tried->lost--)
            server_monitor_note_loss(&attempt->dispatch->monitor, &route,
                                     was_limited ? tried->truncated_at : tried->sent_at,
                                     was_limited || tried->last_error == SERVER_RCODE);
    }
}

void selection_forget_overdue(struct server_selection *selection)
{
    for (size_t i = 0; i < selection->count; i++)
        if (selection->items[i].last_error == SERVER_TIMEOUT && !selection->items[i].has_timed_out)
            selection->items[i].count = 0;
}

bool server_is_down(const struct server *server, const struct dns_operator *op)
{
    const struct reachability *own = &server->state.reachability;
    return own->state == REACH_DOWN ||
           (op->state.reachability.state == REACH_DOWN && own->misses >= REACH_MISSES_SUSPECT);
}

/* A server that has failed many names and answered none gets one query for each. */
static bool never_answers(const struct server *server)
{
    return server->state.reachability.state == REACH_UNKNOWN &&
           server->state.reachability.misses >= REACH_MISSES_SUSPECT;
}

static bool has_no_tries_left(const struct server_selection *selection,
                              const struct tried_server *tried, const struct dispatch *dispatch,
                              const struct zone *zone)
{
    /* A zone file may be stale. If it is not, the registry leads back here for the other tries. */
    bool may_have_moved = zone->is_from_file && tried->last_error == SERVER_RCODE;
    if (!is_transient(tried->last_error) || never_answers(tried->server) || may_have_moved)
        return tried->count > 0;
    unsigned most = dispatch->settings->tries;
    if (tried->last_error == SERVER_RCODE && selection->count > 1 && most > TRIES_AFTER_ERROR)
        most = TRIES_AFTER_ERROR;
    if (most == 1 && tried->server->state.reachability.state != REACH_UNKNOWN)
        most = 2; /* Only a second query that is answered shows that the first was lost. */
    float loss =
        fmaxf(fmaxf(dispatch->monitor.loss[false], dispatch->monitor.loss[true]),
              fmaxf(zone->set->op->state.rate_limit.loss, tried->server->state.rate_limit.loss));
    return (tried->count + 0.5) * loss_cost_of_failure(fminf(loss, 0.5F)) > most;
}

static usec not_before(const struct tried_server *tried)
{
    if (!tried || tried->count == 0 || tried->last_error == SERVER_TIMEOUT)
        return 0;
    return tried->failed_at + (tried->last_error == SERVER_RCODE && tried->rcode == RCODE_REFUSED
                                   ? PAUSE_AFTER_REFUSAL
                                   : PAUSE_AFTER_ERROR);
}

/* Until IPv6 has answered once, it is tried only where IPv4 fails. A family with many misses in a
 * row goes last, unless it is the only one that has ever answered. */
static usec cost_of_family(const struct dispatch *dispatch, bool ipv6)
{
    bool has_answered = dispatch->monitor.family_has_answered[ipv6],
         other_has = dispatch->monitor.family_has_answered[!ipv6];
    if (dispatch->monitor.family_misses[ipv6] >= REACH_MISSES_SUSPECT &&
        (other_has || !has_answered))
        return 2 * COST_FAMILY;
    return !has_answered && (ipv6 || other_has) ? COST_FAMILY : 0;
}

static usec cost_of(const struct dispatch *dispatch, const struct zone *zone,
                    const struct server *server, const struct tried_server *tried)
{
    const struct server_state *state = &server->state;
    usec now = dispatch->network->now;
    usec cost = state->srtt > 0 ? (usec)state->srtt : state->sent_at ? COST_NO_RTT : 0;
    if (state->reachability.misses > 0 && now - state->sent_at < MISS_MEMORY)
        cost = (cost + COST_SPREAD)
               << (state->reachability.misses < MISSES_WEIGHED_MAX ? state->reachability.misses
                                                                   : MISSES_WEIGHED_MAX);
    if (tried && tried->last_error == SERVER_OK && tried->count == 0)
        return 0;
    cost +=
        (usec)((server->address.bytes[server->address.size - 1] + (dispatch->stats->packets << 8)) *
                   0x9E3779B97F4A7C15U >>
               40) %
        COST_SPREAD;
    cost += (state->reachability.state == REACH_SUSPENDED) * COST_SUSPENDED +
            cost_of_family(dispatch, is_ipv6(server));
    if (now - zone->failed_at < ZONE_FAILURE_MEMORY &&
        (zone->last_failed[0] == server || zone->last_failed[1] == server))
        cost += COST_FAILED;
    return cost + dispatch_wait_at(dispatch, &state->queue) +
           (tried ? tried->count * COST_FAILED + usec_max(0, not_before(tried) - now) : 0);
}

void selection_add_subquery(struct server_selection *selection, const struct zone *zone,
                            const struct server_choice *choice, struct subquery *subquery)
{
    struct address_subquery entry = {.subquery = lru_hold(subquery),
                                     .host = (size_t)(choice->host - zone->set->hosts),
                                     .is_ipv6 = choice->wants_ipv6};
    ARRAY_APPEND(selection->subqueries, selection->subquery_count, entry);
    if (subquery) {
        lru_release(choice->host->subqueries[choice->wants_ipv6]);
        choice->host->subqueries[choice->wants_ipv6] = lru_hold(subquery);
    }
}

bool selection_ends_with_subquery(const struct server_selection *selection,
                                  const struct subquery *subquery)
{
    return selection->subquery_count > 0 &&
           selection->subqueries[selection->subquery_count - 1].subquery == subquery;
}

void selection_drop_last_subquery(struct server_selection *selection)
{
    lru_release(selection->subqueries[--selection->subquery_count].subquery);
}

static void add_addresses(struct host_addresses *found, const struct server_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        size_t at = 0;
        while (at < found->count && found->items[at] != list->items[i])
            at++;
        if (at == found->count)
            found->items[found->count++] = list->items[i];
    }
}

void selection_addresses(const struct server_selection *selection, const struct zone *zone,
                         const struct name_server *host, usec time, struct host_addresses *found)
{
    for (size_t family = 0; family < 2; family++) {
        found->is_looked_up[family] = subquery_is_current(host->subqueries[family], time);
        found->subqueries[family] = found->is_looked_up[family] ? host->subqueries[family] : NULL;
    }
    for (size_t i = 0; i < selection->subquery_count; i++) {
        const struct address_subquery *tried = &selection->subqueries[i];
        if (&zone->set->hosts[tried->host] == host) {
            found->is_looked_up[tried->is_ipv6] = true;
            found->subqueries[tried->is_ipv6] = tried->subquery;
        }
    }
    found->count = 0;
    add_addresses(found, &host->glue);
    for (size_t family = 0; family < 2; family++)
        if (found->subqueries[family])
            add_addresses(found, &found->subqueries[family]->addresses);
    found->preferred = found->count;
    for (size_t family = 0; family < 2; family++)
        if (found->subqueries[family])
            add_addresses(found, &found->subqueries[family]->parent_glue);
}

/* The cost of looking up the host's address in that family, or -1 if that is of no use. Glue may be
 * stale, so the host's own zone is asked once the glue has failed, unless that is this very zone.
 */
static usec cost_of_address_lookup(const struct dispatch *dispatch, const struct zone *zone,
                                   const struct servers *servers, const struct name_server *host,
                                   const struct host_addresses *known, bool ipv6)
{
    if (!servers->has_family[ipv6] || known->is_looked_up[ipv6] ||
        (host->glue.count > 0 && wire_name_within(host->name, zone_name(zone))))
        return -1;
    const struct subquery *other = known->subqueries[!ipv6], *shared = host->subqueries[ipv6];
    bool prefers_ipv6 = !servers->has_family[false] ||
                        (servers->has_family[true] &&
                         cost_of_family(dispatch, true) < cost_of_family(dispatch, false));
    bool exists = other && other->state == SUBQUERY_ANSWERED && other->rcode == RCODE_NOERROR;
    if (ipv6 != prefers_ipv6) /* Some servers ignore a query for AAAA, and answer one for A. */
        return exists || !ipv6 ? 2 * COST_LAST_RESORT : -1;
    return (host->glue.count > 0 ? COST_LAST_RESORT : 0) +
           (shared && shared->state == SUBQUERY_PENDING ? COST_ADDRESS_PENDING
                                                        : COST_ADDRESS_LOOKUP);
}

static bool has_answered(const struct server_selection *selection, const struct server *server)
{
    for (size_t i = 0; i < selection->answered.count; i++)
        if (selection->answered.items[i] == server)
            return true;
    return false;
}

static bool is_candidate(const struct server_selection *selection, const struct tried_server *tried,
                         struct dispatch *dispatch, const struct zone *zone, struct server *server)
{
    const struct dns_operator *op = zone->set->op;
    if (server->state.reachability.state >= REACH_SUSPENDED)
        dispatch_probe_if_due(dispatch, &server->state);
    if (server->restriction || (server_is_down(server, op) && !server->state.admits_one_query &&
                                !op->state.admits_one_query))
        return false;
    return !has_answered(selection, server) &&
           !(tried && has_no_tries_left(selection, tried, dispatch, zone));
}

struct server_choice selection_choose(const struct server_selection *selection,
                                      struct dispatch *dispatch, struct zone *zone,
                                      const struct servers *servers, const struct name_server *only)
{
    struct server_choice best = {0};
    struct ns_set *set = zone->set;
    usec least = INT64_MAX, cost;
    if (set->op->state.reachability.state == REACH_DOWN)
        dispatch_probe_if_due(dispatch, &set->op->state);
    for (struct name_server *host = set->hosts; host < set->hosts + set->count; host++) {
        if (host->is_excluded || (only && host != only))
            continue;
        struct host_addresses known;
        selection_addresses(selection, zone, host, dispatch->network->now, &known);
        bool answered_in[2] = {false, false}; /* IPv4 and IPv6. */
        bool is_full = false; /* Each host gets one address tried, however many others have. */
        for (size_t i = 0; selection->count + selection->answered.count > 0 && i < known.count;
             i++) {
            answered_in[is_ipv6(known.items[i])] |= has_answered(selection, known.items[i]);
            is_full |=
                selection->count >= SERVERS_TRIED_MAX && selection_find(selection, known.items[i]);
        }
        bool answered = answered_in[false] || answered_in[true];
        for (size_t i = 0; i < (answered ? known.preferred : known.count); i++) {
            struct server *server = known.items[i];
            const struct tried_server *tried = selection_find(selection, server);
            if (!is_candidate(selection, tried, dispatch, zone, server) || (is_full && !tried) ||
                answered_in[!is_ipv6(server)])
                continue;
            cost = cost_of(dispatch, zone, server, tried) +
                   (i < known.preferred ? 0 : COST_LAST_RESORT);
            if (cost < least) {
                least = cost;
                best = (struct server_choice){
                    .server = server, .not_before = not_before(tried), .host = host};
            }
        }
        for (int ipv6 = 0; ipv6 < 2 && !answered && least > COST_ADDRESS_LOOKUP; ipv6++) {
            cost = cost_of_address_lookup(dispatch, zone, servers, host, &known, ipv6);
            if (cost >= 0 && cost < least) {
                least = cost;
                best = (struct server_choice){.host = host, .wants_ipv6 = ipv6};
            }
        }
    }
    return best;
}

bool selection_all_replied(const struct server_selection *selection,
                           const struct dispatch *dispatch, const struct zone *zone)
{
    const struct ns_set *set = zone->set;
    for (const struct name_server *host = set->hosts; host < set->hosts + set->count; host++) {
        struct host_addresses known;
        selection_addresses(selection, zone, host, dispatch->network->now, &known);
        bool has_replied = false;
        for (size_t i = 0; i < known.count; i++) {
            const struct server *server = known.items[i];
            const struct tried_server *tried = selection_find(selection, server);
            /* Silence in a family that has never answered is this machine's failure. */
            if (tried && tried->gave_last_resort)
                has_replied = true;
            else if ((tried || server_is_down(server, set->op)) &&
                     dispatch->monitor.family_has_answered[is_ipv6(server)])
                return false;
        }
        /* If the look-up of its address has failed, the reply may have come from stale glue. */
        if (!has_replied || (known.subqueries[0] && known.subqueries[0]->state == SUBQUERY_FAILED))
            return false;
    }
    return true;
}

bool selection_has_live_server(const struct server_selection *selection)
{
    for (size_t i = 0; i < selection->count; i++)
        if (selection->items[i].last_error > SERVER_UNREACHABLE ||
            selection->items[i].server->state.reachability.state == REACH_UP)
            return true;
    return false;
}

/* A failure belongs to the name if the server, or else its operator, has answered another name
 * since, and the network is up. */
static bool is_failure_of_name(const struct tried_server *tried, struct dispatch *dispatch,
                               struct dns_operator *op)
{
    struct server *server = tried->server;
    struct server_state *state =
        server->state.reachability.state == REACH_UNKNOWN ? &op->state : &server->state;
    bool is_silent = tried->last_error != SERVER_RCODE;
    if (tried->last_error == SERVER_TIMEOUT && !tried->has_timed_out &&
        !(never_answers(server) && server->has_timed_out))
        return false; /* It may only be slow. */
    if (state->reachability.state != REACH_UNKNOWN && state->reachability.state != REACH_DOWN &&
        op->state.reachability.state != REACH_DOWN &&
        (dispatch->network->now - tried->failed_at < TIME_TO_SEE_OVERLOAD ||
         !dispatch_check_answering(dispatch, state, tried->sent_at)))
        return false;
    return !is_silent || !dispatch->root ||
           dispatch_check_answering(dispatch, &dispatch->monitor.all, tried->sent_at);
}

enum failure_review selection_review(struct server_selection *selection, struct dispatch *dispatch,
                                     struct dns_operator *op)
{
    enum failure_review review = REVIEW_FINAL;
    usec disrupted_until =
        usec_max(op->state.disrupted_until, dispatch->monitor.all.disrupted_until);
    for (size_t i = 0; i < selection->count; i++) {
        struct tried_server *tried = &selection->items[i];
        if (!is_transient(tried->last_error) || tried->count == 0)
            continue;
        if (selection->restarts < RESTARTS_MAX &&
            tried->first_sent_at <
                usec_max(disrupted_until, tried->server->state.disrupted_until)) {
            tried->count = 0;
            review = REVIEW_RETRY;
        } else if (!is_failure_of_name(tried, dispatch, op) && review == REVIEW_FINAL) {
            review = REVIEW_PENDING;
        }
    }
    for (size_t i = 0; review == REVIEW_FINAL && i < selection->count; i++)
        for (; selection->items[i].lost > 0; selection->items[i].lost--)
            server_monitor_note_dead_name(
                &dispatch->monitor,
                &(struct route){.server = selection->items[i].server, .op = op});
    selection->restarts += review == REVIEW_RETRY;
    return review;
}
