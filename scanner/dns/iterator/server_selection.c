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

/* The choice goes to what promises an answer soonest. These stand for delays. */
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
    *selection = (struct server_selection){.trusts_glue = selection->trusts_glue};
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
                     (struct tried_server){.server = lru_hold(server)});
    return selection_find(selection, server);
}

static bool is_transient(enum server_error last_error)
{
    return last_error == SERVER_TIMEOUT || last_error == SERVER_UNREACHABLE ||
           last_error == SERVER_RCODE;
}

struct tried_server *selection_note_failure(struct server_selection *selection, struct zone *zone,
                                            const struct attempt *attempt,
                                            enum server_error last_error, bool is_new)
{
    struct tried_server *own = selection_entry(selection, attempt->route.server);
    usec now = attempt->dispatch->network->now;
    if (last_error != SERVER_TIMEOUT || own->last_error <= SERVER_TIMEOUT) /* A reply says more. */
        own->last_error = last_error;
    if (!is_new)
        return own;
    if (own->count++ == 0)
        own->first_sent_at = attempt->sent_at;
    own->lost += is_transient(last_error);
    own->sent_at = attempt->sent_at;
    own->failed_at = now;
    zone->misses += last_error != SERVER_DOUBTFUL;
    if (zone->last_failed[0] != attempt->route.server)
        zone->last_failed[1] = zone->last_failed[0];
    zone->last_failed[0] = attempt->route.server;
    zone->failed_at = now;
    return own;
}

void selection_note_answer(struct server_selection *selection, struct dispatch *dispatch,
                           struct zone *zone, const struct server *server)
{
    zone->misses = 0;
    for (size_t i = 0; i < COUNT_OF(zone->last_failed); i++)
        zone->last_failed[i] = zone->last_failed[i] == server ? NULL : zone->last_failed[i];
    for (size_t i = 0; i < selection->count; i++)
        for (struct tried_server *own = &selection->items[i]; own->lost > 0; own->lost--)
            server_monitor_note_loss(
                &dispatch->monitor,
                &(struct route){own->server, zone->set->op, .at_registry = zone->is_registry},
                own->sent_at, own->last_error == SERVER_RCODE);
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
                              const struct tried_server *own, const struct dispatch *dispatch,
                              const struct dns_operator *op)
{
    if (!is_transient(own->last_error) || never_answers(own->server))
        return own->count > 0;
    unsigned most = dispatch->settings->tries;
    if (own->last_error == SERVER_RCODE && selection->count > 1 && most > TRIES_AFTER_ERROR)
        most = TRIES_AFTER_ERROR;
    if (most == 1 && own->server->state.reachability.state != REACH_UNKNOWN)
        most = 2; /* Only a second query that is answered shows that the first was lost. */
    float loss = fmaxf(fmaxf(dispatch->monitor.loss[false], dispatch->monitor.loss[true]),
                       fmaxf(op->state.rate_limit.loss, own->server->state.rate_limit.loss));
    return (own->count + 0.5) * loss_cost_of_failure(fminf(loss, 0.5F)) > most;
}

static usec not_before(const struct tried_server *own)
{
    if (!own || own->count == 0 || own->last_error == SERVER_TIMEOUT)
        return 0;
    return own->failed_at + (own->last_error == SERVER_RCODE && own->code == RCODE_REFUSED
                                 ? PAUSE_AFTER_REFUSAL
                                 : PAUSE_AFTER_ERROR);
}

/* IPv6 has to prove itself, and gets its chance where IPv4 fails. A family that alone has answered
 * is never taken for dead. */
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
                    const struct server *server, const struct tried_server *own)
{
    const struct server_state *state = &server->state;
    usec now = dispatch->network->now;
    usec cost = state->srtt > 0 ? (usec)state->srtt : state->sent_at ? COST_NO_RTT : 0;
    if (state->reachability.misses > 0 && now - state->sent_at < MISS_MEMORY)
        cost = (cost + COST_SPREAD)
               << (state->reachability.misses < MISSES_WEIGHED_MAX ? state->reachability.misses
                                                                   : MISSES_WEIGHED_MAX);
    if (own && own->last_error == SERVER_OK && own->count == 0)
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
           (own ? own->count * COST_FAILED + usec_max(0, not_before(own) - now) : 0);
}

static uint32_t sought_bit(const struct zone *zone, const struct name_server *host, bool ipv6)
{
    return 1U << (2 * (host - zone->set->hosts) + ipv6);
}

void selection_note_sought(struct server_selection *selection, const struct zone *zone,
                           const struct server_choice *choice)
{
    selection->sought |= sought_bit(zone, choice->host, choice->wants_ipv6);
}

/* An address that has expired still serves the look-up that sought it. */
static bool is_at_hand(const struct server_selection *selection, const struct zone *zone,
                       const struct name_server *host, bool ipv6, usec now)
{
    return subquery_is_current(host->subqueries[ipv6], now) ||
           selection->sought & sought_bit(zone, host, ipv6);
}

/* Of seeking the host's address in that family. Negative if that is of no use. Glue may be stale,
 * so the host's own zone is asked once the glue has failed, unless that is this very zone. */
static usec cost_of_seeking(const struct server_selection *selection,
                            const struct dispatch *dispatch, const struct zone *zone,
                            const struct servers *servers, const struct name_server *host,
                            bool ipv6)
{
    const struct subquery *other = host->subqueries[!ipv6];
    bool prefers_ipv6 = !servers->has_family[false] ||
                        (servers->has_family[true] &&
                         cost_of_family(dispatch, true) < cost_of_family(dispatch, false));
    if (!servers->has_family[ipv6] ||
        is_at_hand(selection, zone, host, ipv6, dispatch->network->now) ||
        (host->glue_count > 0 &&
         (selection->trusts_glue || wire_name_within(host->name, zone_name(zone)))))
        return -1;
    bool exists = other && other->state == SUBQUERY_ANSWERED && other->rcode == RCODE_NOERROR;
    if (ipv6 != prefers_ipv6) /* Some servers ignore a query for AAAA, and answer one for A. */
        return exists || !ipv6 ? 2 * COST_LAST_RESORT : -1;
    const struct subquery *own = host->subqueries[ipv6];
    return (host->glue_count > 0 ? COST_LAST_RESORT : 0) +
           (own && own->state == SUBQUERY_PENDING ? COST_ADDRESS_PENDING : COST_ADDRESS_LOOKUP);
}

static bool is_candidate(const struct server_selection *selection, const struct tried_server *own,
                         struct dispatch *dispatch, struct dns_operator *op, struct server *server)
{
    if (server->state.reachability.state >= REACH_SUSPENDED)
        dispatch_watch(dispatch, &server->state);
    if (server->bar ||
        (server_is_down(server, op) && !server->state.lets_one_pass && !op->state.lets_one_pass))
        return false;
    return own ? !has_no_tries_left(selection, own, dispatch, op)
               : selection->count < SERVERS_TRIED_MAX;
}

struct server_choice selection_choose(const struct server_selection *selection,
                                      struct dispatch *dispatch, struct zone *zone,
                                      const struct servers *servers, const struct name_server *only)
{
    struct server_choice best = {0};
    struct ns_set *set = zone->set;
    usec least = INT64_MAX, cost;
    if (set->op->state.reachability.state == REACH_DOWN)
        dispatch_watch(dispatch, &set->op->state);
    for (struct name_server *host = set->hosts; host < set->hosts + set->count; host++) {
        if (host->is_excluded || (only && host != only))
            continue;
        struct server *addresses[HOST_ADDRESSES_MAX];
        for (size_t i = 0, count = host_addresses(host, addresses); i < count; i++) {
            struct server *server = addresses[i];
            const struct tried_server *own = selection_find(selection, server);
            if ((i < host->glue_count ||
                 is_at_hand(selection, zone, host, is_ipv6(server), dispatch->network->now)) &&
                is_candidate(selection, own, dispatch, set->op, server) &&
                (cost = cost_of(dispatch, zone, server, own)) < least) {
                least = cost;
                best = (struct server_choice){server, not_before(own), .host = host};
            }
        }
        for (int ipv6 = 0; ipv6 < 2 && least > COST_ADDRESS_LOOKUP; ipv6++) {
            if ((cost = cost_of_seeking(selection, dispatch, zone, servers, host, ipv6)) >= 0 &&
                cost < least) {
                least = cost;
                best = (struct server_choice){.host = host, .wants_ipv6 = ipv6};
            }
        }
    }
    return best;
}

/* A failure is the name's own if the server, or else its operator, has answered another name since,
 * and so has the network. */
static bool is_failure_of_name(const struct tried_server *own, struct dispatch *dispatch,
                               struct dns_operator *op)
{
    struct server *server = own->server;
    struct server_state *state =
        server->state.reachability.state == REACH_UNKNOWN ? &op->state : &server->state;
    bool is_silent = own->last_error != SERVER_RCODE;
    if (own->last_error == SERVER_TIMEOUT && !own->has_timed_out &&
        !(never_answers(server) && server->has_timed_out))
        return false; /* It may only be slow. */
    if (state->reachability.state != REACH_UNKNOWN && state->reachability.state != REACH_DOWN &&
        op->state.reachability.state != REACH_DOWN &&
        (dispatch->network->now - own->failed_at < TIME_TO_SEE_OVERLOAD ||
         !dispatch_vouches(dispatch, state, own->sent_at)))
        return false;
    return !is_silent || !dispatch->root ||
           dispatch_vouches(dispatch, &dispatch->monitor.all, own->sent_at);
}

enum failure_review selection_review(struct server_selection *selection, struct dispatch *dispatch,
                                     struct dns_operator *op)
{
    enum failure_review review = REVIEW_FINAL;
    usec excused_at = usec_max(op->state.excused_at, dispatch->monitor.all.excused_at);
    for (size_t i = 0; i < selection->count; i++) {
        struct tried_server *own = &selection->items[i];
        if (!is_transient(own->last_error) || own->count == 0)
            continue;
        if (selection->restarts < RESTARTS_MAX &&
            own->first_sent_at < usec_max(excused_at, own->server->state.excused_at)) {
            own->count = 0;
            review = REVIEW_RETRY;
        } else if (!is_failure_of_name(own, dispatch, op) && review == REVIEW_FINAL) {
            review = REVIEW_PENDING;
        }
    }
    for (size_t i = 0; review == REVIEW_FINAL && i < selection->count; i++)
        for (; selection->items[i].lost > 0; selection->items[i].lost--)
            server_monitor_note_dead_name(&dispatch->monitor,
                                          &(struct route){selection->items[i].server, .op = op});
    selection->restarts += review == REVIEW_RETRY;
    return review;
}
