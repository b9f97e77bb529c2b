#include "scanner/dns/iterator/dispatch.h"

#include <math.h>

enum {
    SERVER_RATE_DEFAULT = 1000,
    UNENDED_MAX = 32768, /* With those that are overdue. c-ares has ids for twice as many. */
    PASSES_PER_TURN = 16,
    BURST_MAX = 64, /* They arrive at once, and a default socket buffer holds some 250. */
};

#define PROBE_PAUSE_MAX (4 * SECOND)
#define HELD_REVIEW (100 * MILLISECOND)

static bool is_held(const struct gate *gate)
{
    return gate->party && gate->party->contact.state == CONTACT_HELD && !gate->party->lets_one_pass;
}

static bool admits(const struct dispatch *dispatch, const struct gate *gate)
{
    usec now = dispatch->network->now;
    return gate->next_at <= (double)now && !is_held(gate) &&
           !(gate->party && gate->party->sent_at == now && gate->party->burst >= BURST_MAX);
}

/* Returns whether the rate is in use. */
static bool pass(const struct dispatch *dispatch, struct gate *gate)
{
    usec now = dispatch->network->now;
    if (gate->rate > 0)
        gate->next_at =
            fmax(gate->next_at, (double)(now - GATE_BURST)) + (double)SECOND / gate->rate;
    if (gate->party) {
        gate->party->lets_one_pass = false;
        gate->party->burst = gate->party->sent_at == now ? gate->party->burst + 1 : 1;
        gate->party->sent_at = now;
    }
    return gate_is_in_use(gate, now);
}

static bool may_send(struct dispatch *dispatch)
{
    return dispatch->load < dispatch->settings->concurrency && dispatch->unended < UNENDED_MAX &&
           admits(dispatch, &dispatch->gate) && !observer_is_down(&dispatch->observer) &&
           dispatch->carrier->has_room(dispatch->carrier);
}

static void set_rate(struct party *party, bool at_registry, double ceiling)
{
    if (party->allowance.rate == 0)
        party->allowance = allowance_start(at_registry);
    if (ceiling > 0 && party->allowance.rate > ceiling)
        party->allowance.rate = (float)ceiling;
    party->gate.rate = allowance_pace(&party->allowance);
}

struct gate *dispatch_obstacle(struct dispatch *dispatch, const struct route *route)
{
    double given = dispatch->settings->iterative.server_rate;
    double ceiling = given > 0 || route->at_registry ? given : (double)SERVER_RATE_DEFAULT;
    set_rate(&route->server->party, route->at_registry, ceiling);
    set_rate(&route->firm->party, route->at_registry, 0);
    struct gate *gates[] = {route->domain, &route->firm->party.gate, &route->server->party.gate};
    for (size_t i = 0; i < COUNT_OF(gates); i++) {
        if (!gates[i] || admits(dispatch, gates[i]))
            continue;
        if (gates[i] == &route->server->party.gate &&
            route->server->party.allowance.rate == (float)ceiling &&
            !route->firm->party.allowance.cut_at)
            route->firm->limit = (float)ceiling;
        return gates[i];
    }
    return may_send(dispatch) ? NULL : &dispatch->gate;
}

usec dispatch_wait_at(const struct dispatch *dispatch, const struct gate *gate)
{
    if (gate->rate == 0 || admits(dispatch, gate))
        return 0;
    return (usec)((double)(gate->waiting.count + 1) * (double)SECOND / gate->rate);
}

static void open_gate(struct wakeup *wakeup, void *dispatch)
{
    wakeup_queue(wakeup, &((struct dispatch *)dispatch)->open_gates);
}

static void schedule(struct dispatch *dispatch, struct gate *gate)
{
    gate->wakeup.ring = open_gate;
    if (gate->waiting.count == 0) {
        wakeup_cancel(&gate->wakeup);
    } else if (gate == &dispatch->gate || admits(dispatch, gate)) {
        open_gate(&gate->wakeup, dispatch);
    } else {
        usec now = dispatch->network->now,
             due = is_held(gate) ? now + HELD_REVIEW : (usec)gate->next_at + 1;
        gate->shut += usec_max(due - now, MILLISECOND);
        agenda_set(&dispatch->agenda, &gate->wakeup, due);
    }
}

void dispatch_park(struct dispatch *dispatch, struct gate *gate, struct wakeup *waiter,
                   bool is_urgent)
{
    wakeup_cancel(waiter);
    (is_urgent ? list_prepend : list_append)(waiter->list = &gate->waiting, &waiter->link);
    if (!gate->wakeup.list)
        schedule(dispatch, gate);
}

/* A waiter may move on to another gate instead of passing. Were there no bound on that, two gates
 * could hand a long queue to and fro. The last waiter may take the gate with it. */
static void serve(struct dispatch *dispatch, struct gate *gate)
{
    size_t unended = dispatch->unended;
    if (gate->party)
        dispatch_watch(dispatch, gate->party);
    for (size_t i = 0; i < PASSES_PER_TURN; i++) {
        struct wakeup *waiter = admits(dispatch, gate) ? wakeup_take(&gate->waiting) : NULL;
        bool is_last = gate->waiting.count == 0;
        if (waiter)
            waiter->ring(waiter, dispatch);
        if (is_last)
            return;
        if (!waiter || dispatch->unended > unended || !may_send(dispatch)) {
            schedule(dispatch, gate);
            return;
        }
    }
    agenda_set(&dispatch->agenda, &gate->wakeup, dispatch->network->now);
}

bool dispatch_run(struct dispatch *dispatch)
{
    dispatch_watch(dispatch, &dispatch->observer.all);
    for (struct wakeup *next;;) {
        if ((next = wakeup_take(&dispatch->agenda.ready)))
            next->ring(next, dispatch);
        else if (!may_send(dispatch))
            return false;
        else if ((next = wakeup_take(&dispatch->open_gates)))
            serve(dispatch, CONTAINER_OF(next, struct gate, wakeup));
        else
            return true;
    }
}

static void end_probe(struct dispatch *dispatch, struct attempt *attempt)
{
    struct party *party = attempt->probed;
    bool is_network = party == &dispatch->observer.all;
    attempt->probed = NULL;
    contact_end_probe(&party->contact, attempt->sent_at,
                      is_network ? INT64_MAX : dispatch->settings->iterative.server_wait,
                      is_network ? SECOND / 2 : PROBE_PAUSE_MAX, dispatch->network->now);
}

static void release(void *entry)
{
    struct attempt *attempt = entry;
    wakeup_cancel(&attempt->wakeup);
    lru_release(attempt->route.server);
    lru_release(attempt->route.firm);
    attempt->route = (struct route){0};
}

static void on_ended(struct exchange *exchange, const struct exchange_result *result)
{
    struct attempt *attempt = CONTAINER_OF(exchange, struct attempt, exchange);
    struct dispatch *dispatch = attempt->dispatch;
    if (result->ending == ENDED_REPLY)
        observer_note_reply(&dispatch->observer, attempt, result->message);
    else if (result->ending != ENDED_INTERRUPTED && !attempt->is_overdue)
        observer_note_failure(&dispatch->observer, attempt, true);
    attempt->route.server->has_timed_out |=
        result->ending == ENDED_TIMEOUT && attempt->sent_at > dispatch->observer.all.excused_at;
    dispatch->load -= !attempt->is_overdue;
    dispatch->unended--;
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
        on_ended(&attempt->exchange,
                 &(struct exchange_result){.ending = ENDED_ERROR, .error.number = attempt->error});
        return;
    }
    attempt->is_overdue = true;
    dispatch->load--;
    observer_note_failure(&dispatch->observer, attempt, true);
    if (attempt->probed)
        end_probe(dispatch, attempt);
    if (attempt->report)
        attempt->report(attempt, NULL);
}

static void on_lost(struct wakeup *wakeup, void *dispatch)
{
    struct attempt *attempt = CONTAINER_OF(wakeup, struct attempt, wakeup);
    observer_note_loss(&((struct dispatch *)dispatch)->observer, &attempt->route, attempt->sent_at,
                       false);
}

/* What has waited in one queue on the way may come back in any order. */
void dispatch_suspect(struct attempt *attempt)
{
    attempt->wakeup.ring = on_lost;
    agenda_set(&attempt->dispatch->agenda, &attempt->wakeup,
               attempt->dispatch->network->now + PATIENCE_MARGIN);
}

static struct attempt *launch(struct dispatch *dispatch, const struct route *route,
                              const struct exchange *form, unsigned round, struct party *probed)
{
    usec now = dispatch->network->now;
    struct attempt *attempt = pool_take(&dispatch->attempts);
    memset(attempt, 0, offsetof(struct attempt, name));
    attempt->exchange = *form;
    attempt->exchange.question.name.data =
        memcpy(attempt->name, form->question.name.data, form->question.name.size);
    attempt->exchange.to_authority = true;
    attempt->exchange.ended = on_ended;
    attempt->wakeup.ring = on_overdue;
    attempt->report = NULL;
    attempt->dispatch = dispatch;
    attempt->route = (struct route){lru_hold(route->server), lru_hold(route->firm),
                                    .at_registry = route->at_registry};
    attempt->probed = probed;
    attempt->sent_at = now;
    attempt->is_retry = round > 0;
    attempt->is_first = probed == &dispatch->observer.all;

    attempt->paced_by_server = pass(dispatch, &route->server->party.gate);
    attempt->paced_by_firm = route->firm && pass(dispatch, &route->firm->party.gate);
    pass(dispatch, &dispatch->gate);
    dispatch->load++;
    dispatch->unended++;
    attempt->error = dispatch->carrier->send(dispatch->carrier, route->server, &attempt->exchange,
                                             &attempt->is_first);
    agenda_set(&dispatch->agenda, &attempt->wakeup,
               attempt->error ? now : now + observer_patience(&dispatch->observer, attempt, round));
    if (!attempt->error) {
        dispatch->figures->packets++;
        dispatch->counts->over_tcp += form->over_tcp;
        if (route->firm)
            route->firm->queries++;
    }
    return attempt;
}

/* The network is probed at the root, and in case only that is gone, at whoever answered last. With
 * each probe of a party that has long been held goes a real query, in case only its witness is
 * gone. */
static void probe(struct dispatch *dispatch, struct party *party, bool is_awaited)
{
    const struct witness *witness = &party->witness;
    bool is_network = party == &dispatch->observer.all;
    if (!dispatch->root || (!is_network && (observer_is_down(&dispatch->observer) ||
                                            !dispatch->carrier->has_room(dispatch->carrier))))
        return;
    if (!is_network)
        contact_excuse(&party->contact, dispatch->observer.all.excused_at);
    if (!contact_begin_probe(&party->contact, is_awaited, dispatch->network->now))
        return;
    struct route route = {.server = witness->server};
    struct exchange form = {.question = {buffer_span(&witness->name), witness->type}};
    if (is_network && party->contact.probes_missed % 2 == 0) {
        route.server = dispatch->root;
        form.question = (struct question){SPAN(""), TYPE_SOA};
    } else if (!is_network && party != &witness->server->party) {
        route.firm = CONTAINER_OF(party, struct firm, party);
    }
    form.without_edns = route.server->lacks_edns;
    dispatch->counts->probes++;
    launch(dispatch, &route, &form, 0, party);
    party->lets_one_pass = party->contact.probes_missed > 2;
    if (!is_network && party->contact.state >= CONTACT_HELD) /* A lapse may begin so. */
        dispatch_vouches(dispatch, &dispatch->observer.all, dispatch->network->now - SECOND);
}

void dispatch_watch(struct dispatch *dispatch, struct party *party)
{
    probe(dispatch, party, false);
}

bool dispatch_vouches(struct dispatch *dispatch, struct party *party, usec time)
{
    bool vouches = party->contact.state == CONTACT_OPEN && party->contact.answered_until > time;
    if (!vouches)
        probe(dispatch, party, true);
    return vouches;
}

struct attempt *dispatch_send(struct dispatch *dispatch, const struct route *route,
                              const struct exchange *form, unsigned round)
{
    if (route->domain)
        pass(dispatch, route->domain);
    struct attempt *attempt = launch(dispatch, route, form, round, NULL);
    dispatch_watch(dispatch, &route->firm->party);
    dispatch_watch(dispatch, &route->server->party);
    return attempt;
}

void dispatch_init(struct dispatch *dispatch)
{
    agenda_init(&dispatch->agenda, dispatch->network->now);
    dispatch->observer.network = dispatch->network;
    list_init(&dispatch->open_gates);
    dispatch->attempts.size = sizeof(struct attempt);
    gate_init(&dispatch->gate, dispatch->settings->rate, NULL);
}

void dispatch_free(struct dispatch *dispatch)
{
    dispatch->carrier->destroy(dispatch->carrier);
    struct agenda *agenda = &dispatch->agenda;
    for (size_t i = 0; i <= AGENDA_SLOTS; i++)
        while (wakeup_take(i < AGENDA_SLOTS ? &agenda->slots[i] : &agenda->ready))
            continue;
    pool_free(&dispatch->attempts, release);
    lru_release(dispatch->observer.all.witness.server);
    lru_release(dispatch->root);
    buffer_free(&dispatch->observer.all.witness.name);
}
