#include "scanner/dns/iterator/server_monitor.h"

#include <math.h>

#include "parsers/base/cursor.h"
#include "parsers/dns/types.h"

enum {
    LOSS_SAMPLES_MAX = 4096,
    MISSES_OF_A_LIVE_SERVER = 2, /* More in a row are that server's fault, not its operator's. */
};

#define RTO_INITIAL (400 * MILLISECOND)
#define QUEUING_DELAY_MAX \
    (100 * MILLISECOND)        /* More delay than this shows that a server is busy. */
#define BLOCK_MIN (2 * SECOND) /* A shorter silence is only loss. */

bool server_monitor_is_down(const struct server_monitor *monitor)
{
    return monitor->all.reachability.probes_missed > 1;
}

/* An address that has never answered may be anyone's dead machine, so its failures say nothing
 * about its operator's rate. */
static bool has_ever_answered(const struct server *server)
{
    return server->state.reachability.state != REACH_UNKNOWN;
}

static void note_srtt(struct server_state *state, float sample)
{
    if (state->srtt == 0)
        state->rttvar = (state->srtt = sample) / 4;
    state->rttvar += (fabsf(sample - state->srtt) - state->rttvar) / 4; /* RFC 6298 */
    state->srtt += (sample - state->srtt) / 8;
}

usec server_monitor_rto(const struct server_monitor *monitor, const struct attempt *attempt,
                        unsigned round)
{
    const struct server_state *known = &attempt->route.server->state;
    if (known->srtt == 0 && attempt->route.op)
        known = &attempt->route.op->state;
    usec rto = RTO_INITIAL, timeout = monitor->network->timeout;
    if (known->srtt > 0)
        rto = (usec)(known->srtt + fmaxf(4 * known->rttvar, known->srtt / 2)) + RTO_MARGIN;
    rto *= attempt->exchange.over_tcp ? 3 : 1;
    return usec_min(timeout, usec_max(rto, usec_min(rto << (round < 4 ? round : 4), timeout / 4)));
}

static void note_probe_query(struct probe_query *probe_query, const struct attempt *attempt,
                             bool holds, usec now)
{
    const struct question *question = &attempt->exchange.question;
    if (probe_query->server && now - probe_query->noted_at < SECOND)
        return;
    if (holds) {
        lru_hold(attempt->route.server);
        lru_release(probe_query->server);
    }
    bool is_personal = record_type_of(question->type)->is_personal;
    probe_query->server = attempt->route.server;
    probe_query->name.size = 0;
    buffer_put(&probe_query->name, is_personal ? name_parent(question->name) : question->name);
    probe_query->type = is_personal ? TYPE_A : question->type;
    probe_query->noted_at = now;
}

/* The second place at which the network is probed must not be the root again, or an outage of the
 * root would look like one of the network. So a server below the registries is preferred. */
static void note_network_probe_query(struct server_monitor *monitor, const struct attempt *attempt)
{
    if (attempt->route.at_registry && monitor->has_probe_below_registries)
        return;
    if (!attempt->route.at_registry && !monitor->has_probe_below_registries) {
        monitor->has_probe_below_registries = true;
        monitor->all.probe_query.noted_at = 0;
    }
    note_probe_query(&monitor->all.probe_query, attempt, true, monitor->network->now);
}

static void note_network(struct server_monitor *monitor, const struct attempt *attempt)
{
    struct server_state *all = &monitor->all;
    usec now = monitor->network->now;
    bool was_down = server_monitor_is_down(monitor);
    monitor->heard_until = usec_max(monitor->heard_until, attempt->sent_at);
    monitor->family_misses[is_ipv6(attempt->route.server)] = 0;
    monitor->family_has_answered[is_ipv6(attempt->route.server)] = true;
    if (all->reachability.state == REACH_UP && attempt->sent_at >= all->reachability.quiet_since)
        all->reachability.misses = 0;
    usec silence =
        attempt->is_first ? reachability_note_answer(&all->reachability, attempt->sent_at, now) : 0;
    if (!silence || !was_down)
        return;
    all->disrupted_until = now;
    if (silence >= BLOCK_MIN && !monitor->has_warned)
        log_warn(
            monitor->logger,
            "no server at all answered for %.0f s; if a NAT or a firewall on the way is full, lower --rate",
            seconds_of(silence));
    monitor->has_warned |= silence >= BLOCK_MIN;
}

/* Returns whether the address or operator had blocked us until now. */
static bool note_answer(struct server_monitor *monitor, struct server_state *state,
                        const struct attempt *attempt, bool was_paced)
{
    usec now = monitor->network->now;
    if (state->reachability.state == REACH_UNKNOWN &&
        state->reachability.misses >= REACH_MISSES_SUSPECT)
        state->rate_limit.rate = 0; /* Reset it: only dead names have raised it. */
    reachability_ignore_before(&state->reachability, monitor->all.disrupted_until);
    bool was_one_lost_probe = state->reachability.probes_missed == 1;
    usec silence = reachability_note_answer(&state->reachability, attempt->sent_at, now);
    note_probe_query(&state->probe_query, attempt, state != &attempt->route.server->state, now);
    if (silence && !was_one_lost_probe)
        state->disrupted_until = now;
    if (state->rate_limit.rate == 0)
        return false;
    if (silence >= BLOCK_MIN)
        rate_limit_note_block(&state->rate_limit, now);
    else
        rate_limit_note_answer(&state->rate_limit, attempt->sent_at, was_paced, now);
    return silence >= BLOCK_MIN;
}

static void note_miss(struct server_monitor *monitor, struct server_state *state,
                      const struct attempt *attempt)
{
    reachability_ignore_before(&state->reachability, monitor->all.disrupted_until);
    if (attempt->sent_at <= monitor->all.disrupted_until)
        return;
    reachability_note_miss(&state->reachability, attempt->sent_at);
    if (has_ever_answered(attempt->route.server))
        rate_limit_note_miss(&state->rate_limit, attempt->sent_at, attempt->is_retry);
}

void server_monitor_note_failure(struct server_monitor *monitor, const struct attempt *attempt,
                                 bool is_silent)
{
    note_miss(monitor, &attempt->route.server->state, attempt);
    if (attempt->route.op)
        note_miss(monitor, &attempt->route.op->state, attempt);
    monitor->family_misses[is_ipv6(attempt->route.server)] += is_silent;
    if (is_silent && (attempt->sent_at > monitor->heard_until || attempt->probed == &monitor->all))
        reachability_note_miss(&monitor->all.reachability, attempt->sent_at);
}

static void sample_loss(struct server_monitor *monitor, const struct route *route, float lost)
{
    unsigned *count = &monitor->loss_samples[route->at_registry];
    *count += *count < LOSS_SAMPLES_MAX;
    monitor->loss[route->at_registry] += (lost - monitor->loss[route->at_registry]) / (float)*count;
}

/* Returns whether the rate was cut or restored. */
static bool note_loss(struct server_monitor *monitor, struct server_state *state,
                      const struct route *route, usec sent_at, bool was_refused)
{
    usec now = monitor->network->now;
    if (state->rate_limit.rate == 0)
        return false;
    struct lost_query lost = {.sent_at = sent_at,
                              .was_refused = was_refused,
                              .network_loss = monitor->loss[!route->at_registry]};
    enum rate_change change = rate_limit_note_loss(
        &state->rate_limit, state == &route->op->state ? NULL : &route->op->state.rate_limit, lost,
        now);
    if (change == RATE_CUT)
        state->disrupted_until = now;
    return change != RATE_UNCHANGED;
}

/* The limit that the summary shows. */
static float limit_found(const struct server_state *state)
{
    return state->rate_limit.cut_at ? state->rate_limit.rate : 0;
}

void server_monitor_note_loss(struct server_monitor *monitor, const struct route *route,
                              usec sent_at, bool was_refused)
{
    struct dns_operator *op = route->op;
    struct server_state *state = &route->server->state;
    if (sent_at < monitor->all.disrupted_until || !has_ever_answered(route->server))
        return;
    if (note_loss(monitor, state, route, sent_at, was_refused) && !op->state.rate_limit.cut_at)
        op->limit = limit_found(state);
    if (state->reachability.misses > MISSES_OF_A_LIVE_SERVER)
        return;
    if (!was_refused)
        sample_loss(monitor, route, 1);
    if (note_loss(monitor, &op->state, route, sent_at, was_refused))
        op->limit = limit_found(&op->state);
}

void server_monitor_note_dead_name(struct server_monitor *monitor, const struct route *route)
{
    struct server_state *states[] = {&route->server->state, &route->op->state};
    for (size_t i = 0; i < COUNT_OF(states); i++)
        if (states[i]->rate_limit.rate > 0)
            rate_limit_note_dead_name(
                &states[i]->rate_limit,
                rate_queue_is_in_use(&states[i]->queue, monitor->network->now),
                monitor->network->now);
}

void server_monitor_note_reply(struct server_monitor *monitor, const struct attempt *attempt,
                               struct span message)
{
    struct server *server = attempt->route.server;
    struct dns_operator *op = attempt->route.op;
    struct cursor header = cursor_over(message);
    int rcode = (int)(cursor_u32(&header) & FLAG_RCODE);
    float sample = (float)usec_max(1, monitor->network->now - attempt->sent_at);
    note_network(monitor, attempt);
    server->has_timed_out = false;
    if (!attempt->exchange.over_tcp) {
        if (server->min_rtt == 0 || sample < server->min_rtt)
            server->min_rtt = sample;
        note_srtt(&server->state, sample);
        if (op)
            note_srtt(&op->state, sample);
    }
    if (rcode != RCODE_NOERROR && rcode != RCODE_NXDOMAIN) {
        if (!attempt->is_overdue && rcode != RCODE_FORMERR)
            server_monitor_note_failure(monitor, attempt, false);
        return;
    }

    float queuing_delay = attempt->exchange.over_tcp ? 0 : sample - 2 * server->min_rtt;
    note_answer(monitor, &server->state, attempt,
                attempt->paced_by_server && queuing_delay < QUEUING_DELAY_MAX);
    sample_loss(monitor, &attempt->route, 0);
    if (!op)
        return;
    note_network_probe_query(monitor, attempt);
    if (note_answer(monitor, &op->state, attempt,
                    attempt->paced_by_operator && queuing_delay < QUEUING_DELAY_MAX))
        op->limit = op->state.rate_limit.rate;
    if (queuing_delay > (float)monitor->network->timeout /
                            3) /* Its queue is so long that later queries would time out. */
        server_monitor_note_loss(monitor, &attempt->route, attempt->sent_at, false);
}
