#include "scanner/dns/iterator/dispatch.h"

#include <math.h>

enum {
    SERVER_RATE_DEFAULT = 1000,
    OUTSTANDING_MAX = 32768, /* c-ares has ids for twice as many. */
    WAITERS_PER_TURN = 16,
    BURST_MAX = 64, /* Queries at one instant. A server's default socket buffer holds some 250. */
};

#define PROBE_PAUSE_MAX (4 * SECOND)
#define SUSPENDED_CHECK_INTERVAL (100 * MILLISECOND)

static bool is_suspended(const struct rate_queue *queue)
{
    return queue->state && queue->state->reachability.state == REACH_SUSPENDED &&
           !queue->state->admits_one_query;
}

static bool rate_admits(const struct rate_queue *queue, usec now)
{
    return queue->next_at <= (double)now && !is_suspended(queue);
}

static bool admits(const struct dispatch *dispatch, const struct rate_queue *queue)
{
    usec now = dispatch->network->now;
    return rate_admits(queue, now) &&
           !(queue->state && queue->state->sent_at == now && queue->state->burst >= BURST_MAX);
}

/* Takes a query's turn in the queue. Returns whether the queue's rate is in full use. */
static bool count_query(const struct dispatch *dispatch, struct rate_queue *queue)
{
    usec now = dispatch->network->now;
    if (queue->rate > 0)
        queue->next_at =
            fmax(queue->next_at, (double)(now - RATE_QUEUE_BURST)) + (double)SECOND / queue->rate;
    if (queue->state) {
        queue->state->admits_one_query = false;
        queue->state->burst = queue->state->sent_at == now ? queue->state->burst + 1 : 1;
        queue->state->sent_at = now;
    }
    return rate_queue_is_in_use(queue, now);
}

static bool may_send(struct dispatch *dispatch)
{
    return dispatch->load < dispatch->settings->concurrency &&
           dispatch->outstanding < OUTSTANDING_MAX && admits(dispatch, &dispatch->queue) &&
           !server_monitor_is_down(&dispatch->monitor) &&
           dispatch->socket_pool->has_room(dispatch->socket_pool);
}

static void set_rate(struct server_state *state, bool starts_fast, float ceiling)
{
    if (state->rate_limit.rate == 0)
        state->rate_limit = rate_limit_start(starts_fast);
    if (ceiling > 0 && state->rate_limit.rate > ceiling)
        state->rate_limit.rate = ceiling;
    state->queue.rate = rate_limit_pace(&state->rate_limit);
}

static bool has_older_waiter(const struct rate_queue *queue, uint64_t row)
{
    return queue->waiting.first && queue->waiting.first->row < row;
}

/* The queue for --operator-rate that a query must pass, or NULL. A zone may have name servers at
 * several operators, so a query counts for the zone's operator and also for its name server's. */
static struct rate_queue *ceiling_of(const struct route *route, bool of_host)
{
    struct dns_operator *op = !of_host                      ? route->op
                              : route->host_op != route->op ? route->host_op
                                                            : NULL;
    return op && op->ceiling.rate > 0 && !route->at_registry ? &op->ceiling : NULL;
}

/* The first rate queue on the route that keeps a query of `row` from going now, or NULL. */
static struct rate_queue *find_blocking_queue(struct dispatch *dispatch, const struct route *route,
                                              uint64_t row)
{
    struct rate_queue *queues[] = {route->domain, ceiling_of(route, false), ceiling_of(route, true),
                                   &route->op->state.queue, &route->server->state.queue};
    for (size_t i = 0; i < COUNT_OF(queues); i++)
        if (queues[i] && (!admits(dispatch, queues[i]) || has_older_waiter(queues[i], row)))
            return queues[i];
    return may_send(dispatch) && !has_older_waiter(&dispatch->queue, row) ? NULL : &dispatch->queue;
}

usec dispatch_wait_at(const struct dispatch *dispatch, const struct rate_queue *queue)
{
    if (queue->rate == 0 || admits(dispatch, queue))
        return 0;
    return (usec)((double)(queue->waiting.count + 1) * (double)SECOND / queue->rate);
}

static void open_rate_queue(struct wakeup *wakeup, void *dispatch)
{
    wakeup_queue(wakeup, &((struct dispatch *)dispatch)->open_queues);
}

static void schedule(struct dispatch *dispatch, struct rate_queue *queue)
{
    queue->wakeup.callback = open_rate_queue;
    if (queue->waiting.count == 0) {
        wakeup_cancel(&queue->wakeup);
    } else if (queue == &dispatch->queue || admits(dispatch, queue)) {
        open_rate_queue(&queue->wakeup, dispatch);
    } else {
        usec now = dispatch->network->now,
             due = is_suspended(queue) ? now + SUSPENDED_CHECK_INTERVAL : (usec)queue->next_at + 1;
        if (rate_admits(queue, now))
            dispatch->burst_cut_at = now;
        queue->time_blocked += usec_max(due - now, MILLISECOND);
        timer_wheel_set(&dispatch->timers, &queue->wakeup, due);
    }
}

struct rate_queue *dispatch_wait_for_turn(struct dispatch *dispatch, const struct route *route,
                                          struct wakeup *waiter)
{
    double given = dispatch->settings->iterative.server_rate;
    float server_ceiling = (float)(given > 0 || route->at_registry ? given : SERVER_RATE_DEFAULT);
    struct server_state *server = &route->server->state;
    bool starts_fast = route->at_registry && !dispatch->settings->iterative.spares_registries;
    set_rate(server, starts_fast, server_ceiling);
    set_rate(&route->op->state, starts_fast, 0);
    struct rate_queue *queue = find_blocking_queue(dispatch, route, waiter->row);
    if (!queue)
        return NULL;
    bool is_at_ceiling = queue == &route->op->ceiling ||
                         (queue == &server->queue && server->rate_limit.rate == server_ceiling);
    if (is_at_ceiling && !route->op->state.rate_limit.cut_at)
        route->op->limit = queue == &server->queue ? server_ceiling : queue->rate;
    row_queue_add(&queue->waiting, waiter);
    if (!queue->wakeup.list)
        schedule(dispatch, queue);
    return queue;
}

/* Wakes the oldest waiters until one has sent a query. A waiter may move to another rate queue
 * instead, so their number is bounded, or two queues could pass their waiters back and forth for
 * ever. The queue may be freed with its last waiter. */
static void run_waiters(struct dispatch *dispatch, struct rate_queue *queue)
{
    size_t outstanding = dispatch->outstanding;
    if (queue->state)
        dispatch_probe_if_due(dispatch, queue->state);
    for (size_t i = 0; i < WAITERS_PER_TURN; i++) {
        struct wakeup *waiter = admits(dispatch, queue) ? queue->waiting.first : NULL;
        if (waiter)
            row_queue_remove(waiter);
        bool is_last = queue->waiting.count == 0;
        if (waiter)
            waiter->callback(waiter, dispatch);
        if (is_last)
            return;
        if (!waiter || dispatch->outstanding > outstanding || !may_send(dispatch)) {
            schedule(dispatch, queue);
            return;
        }
    }
    timer_wheel_set(&dispatch->timers, &queue->wakeup, dispatch->network->now);
}

bool dispatch_run(struct dispatch *dispatch)
{
    dispatch_probe_if_due(dispatch, &dispatch->monitor.all);
    for (struct wakeup *next;;) {
        if ((next = wakeup_take(&dispatch->timers.ready)))
            next->callback(next, dispatch);
        else if (!may_send(dispatch))
            return false;
        else if ((next = wakeup_take(&dispatch->open_queues)))
            run_waiters(dispatch, CONTAINER_OF(next, struct rate_queue, wakeup));
        else
            return dispatch->burst_cut_at != dispatch->network->now;
    }
}

static void end_probe(struct dispatch *dispatch, struct attempt *attempt)
{
    struct server_state *state = attempt->probed;
    bool is_network = state == &dispatch->monitor.all;
    attempt->probed = NULL;
    reachability_end_probe(&state->reachability, attempt->sent_at,
                           is_network ? INT64_MAX : dispatch->settings->iterative.server_wait,
                           is_network ? SECOND / 2 : PROBE_PAUSE_MAX, dispatch->network->now);
}

static void release(void *entry)
{
    struct attempt *attempt = entry;
    wakeup_cancel(&attempt->wakeup);
    lru_release(attempt->route.server);
    lru_release(attempt->route.op);
    attempt->route = (struct route){0};
}

static void on_ended(struct exchange *exchange, const struct exchange_result *result)
{
    struct attempt *attempt = CONTAINER_OF(exchange, struct attempt, exchange);
    struct dispatch *dispatch = attempt->dispatch;
    if (result->outcome == OUTCOME_REPLY)
        server_monitor_note_reply(&dispatch->monitor, attempt, result->message);
    else if (result->outcome != OUTCOME_INTERRUPTED && !attempt->is_overdue)
        server_monitor_note_failure(&dispatch->monitor, attempt, true);
    attempt->route.server->has_timed_out |=
        result->outcome == OUTCOME_TIMEOUT &&
        attempt->sent_at > dispatch->monitor.all.disrupted_until;
    dispatch->load -= !attempt->is_overdue;
    dispatch->outstanding--;
    if (attempt->probed)
        end_probe(dispatch, attempt);
    if (attempt->report)
        attempt->report(attempt, result);
    release(attempt);
    pool_give(&dispatch->attempts, attempt);
}

static void on_overdue(struct wakeup *wakeup, void *context)
{
    struct dispatch *dispatch = context;
    struct attempt *attempt = CONTAINER_OF(wakeup, struct attempt, wakeup);
    if (attempt->error) {
        on_ended(&attempt->exchange, &(struct exchange_result){.outcome = OUTCOME_ERROR,
                                                               .error.number = attempt->error});
        return;
    }
    attempt->is_overdue = true;
    dispatch->load--;
    server_monitor_note_failure(&dispatch->monitor, attempt, true);
    if (attempt->probed)
        end_probe(dispatch, attempt);
    if (attempt->report)
        attempt->report(attempt, NULL);
}

static void on_presumed_lost(struct wakeup *wakeup, void *dispatch)
{
    struct attempt *attempt = CONTAINER_OF(wakeup, struct attempt, wakeup);
    server_monitor_note_loss(&((struct dispatch *)dispatch)->monitor, &attempt->route,
                             attempt->sent_at, false);
}

/* Replies that were delayed together may arrive in any order, hence the margin. */
void dispatch_presume_lost(struct attempt *attempt)
{
    attempt->wakeup.callback = on_presumed_lost;
    timer_wheel_set(&attempt->dispatch->timers, &attempt->wakeup,
                    attempt->dispatch->network->now + RTO_MARGIN);
}

static struct attempt *send_attempt(struct dispatch *dispatch, const struct route *route,
                                    const struct exchange *query, unsigned round,
                                    struct server_state *probed)
{
    usec now = dispatch->network->now;
    struct attempt *attempt = pool_take(&dispatch->attempts);
    memset(attempt, 0, offsetof(struct attempt, name));
    attempt->exchange = *query;
    attempt->exchange.question.name.data =
        memcpy(attempt->name, query->question.name.data, query->question.name.size);
    attempt->exchange.to_authority = true;
    attempt->exchange.ended = on_ended;
    attempt->wakeup.callback = on_overdue;
    attempt->report = NULL;
    attempt->dispatch = dispatch;
    attempt->route = (struct route){.server = lru_hold(route->server),
                                    .op = lru_hold(route->op),
                                    .at_registry = route->at_registry};
    attempt->probed = probed;
    attempt->sent_at = now;
    attempt->is_retry = round > 0;
    attempt->is_first = probed == &dispatch->monitor.all;

    attempt->paced_by_server = count_query(dispatch, &route->server->state.queue);
    attempt->paced_by_operator = route->op && count_query(dispatch, &route->op->state.queue);
    struct rate_queue *others[] = {route->domain, ceiling_of(route, false), ceiling_of(route, true),
                                   &dispatch->queue};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (others[i])
            count_query(dispatch, others[i]);
    dispatch->load++;
    dispatch->outstanding++;
    attempt->error = dispatch->socket_pool->send(dispatch->socket_pool, route->server,
                                                 &attempt->exchange, &attempt->is_first);
    timer_wheel_set(&dispatch->timers, &attempt->wakeup,
                    attempt->error ? now
                                   : now + server_monitor_rto(&dispatch->monitor, attempt, round));
    if (!attempt->error) {
        dispatch->stats->packets++;
        dispatch->counts->over_tcp += query->over_tcp;
        if (route->op)
            route->op->queries++;
    }
    return attempt;
}

/* The network is probed in turn at the root and, in case only the root is down, at the server that
 * answered last. An address or operator that has missed several probes is also sent one real query
 * with each, in case it has only stopped answering the probe's question. */
static void probe(struct dispatch *dispatch, struct server_state *state, bool is_awaited)
{
    const struct probe_query *probe_query = &state->probe_query;
    bool is_network = state == &dispatch->monitor.all;
    if (!dispatch->root ||
        (!is_network && (server_monitor_is_down(&dispatch->monitor) ||
                         !dispatch->socket_pool->has_room(dispatch->socket_pool))))
        return;
    if (!is_network)
        reachability_ignore_before(&state->reachability, dispatch->monitor.all.disrupted_until);
    if (!reachability_begin_probe(&state->reachability, is_awaited, dispatch->network->now))
        return;
    struct route route = {.server = probe_query->server};
    struct exchange query = {
        .question = {.name = buffer_span(&probe_query->name), .type = probe_query->type}};
    if (is_network && state->reachability.probes_missed % 2 == 0) {
        route.server = dispatch->root;
        query.question = (struct question){.name = SPAN(""), .type = TYPE_SOA};
    } else if (!is_network && state != &probe_query->server->state) {
        route.op = CONTAINER_OF(state, struct dns_operator, state);
    }
    query.without_edns = route.server->lacks_edns;
    dispatch->counts->probes++;
    send_attempt(dispatch, &route, &query, 0, state);
    state->admits_one_query = state->reachability.probes_missed > 2;
    if (!is_network && state->reachability.state >=
                           REACH_SUSPENDED) /* An outage of the network may begin like this. */
        dispatch_check_answering(dispatch, &dispatch->monitor.all, dispatch->network->now - SECOND);
}

void dispatch_probe_if_due(struct dispatch *dispatch, struct server_state *state)
{
    probe(dispatch, state, false);
}

bool dispatch_check_answering(struct dispatch *dispatch, struct server_state *state, usec time)
{
    bool has_answered =
        state->reachability.state == REACH_UP && state->reachability.answered_until > time;
    if (!has_answered)
        probe(dispatch, state, true);
    return has_answered;
}

struct attempt *dispatch_send(struct dispatch *dispatch, const struct route *route,
                              const struct exchange *query, unsigned round)
{
    struct attempt *attempt = send_attempt(dispatch, route, query, round, NULL);
    dispatch_probe_if_due(dispatch, &route->op->state);
    dispatch_probe_if_due(dispatch, &route->server->state);
    return attempt;
}

void dispatch_init(struct dispatch *dispatch, struct dispatch_options options)
{
    *dispatch = (struct dispatch){
        .network = options.network,
        .settings = options.settings,
        .stats = options.stats,
        .counts = stats_of_resolver(options.stats, dns_resolver_name(options.settings, 0)),
        .socket_pool = options.socket_pool,
        .attempts.size = sizeof(struct attempt),
        .monitor = {.network = options.network, .logger = options.logger},
    };
    timer_wheel_init(&dispatch->timers, options.network->now);
    list_init(&dispatch->open_queues);
    rate_queue_init(&dispatch->queue, options.settings->rate, NULL);
}

void dispatch_free(struct dispatch *dispatch)
{
    dispatch->socket_pool->destroy(dispatch->socket_pool);
    struct timer_wheel *timers = &dispatch->timers;
    for (size_t i = 0; i <= TIMER_WHEEL_SLOTS; i++)
        while (wakeup_take(i < TIMER_WHEEL_SLOTS ? &timers->slots[i] : &timers->ready))
            continue;
    pool_free(&dispatch->attempts, release);
    lru_release(dispatch->monitor.all.probe_query.server);
    lru_release(dispatch->root);
    buffer_free(&dispatch->monitor.all.probe_query.name);
}
