#include "scanner/dns/iterator/dispatch.h"

#include <math.h>

#include "parsers/base/cursor.h"
#include "parsers/dns/types.h"

enum {
    SERVER_RATE_DEFAULT = 1000,
    UNENDED_MAX = 32768, /* With those that are overdue. c-ares has ids for twice as many. */
    PASSES_PER_TURN = 16,
    LOSS_SAMPLES_MAX = 4096,
    MISSES_OF_A_LIVE_SERVER = 2, /* More in a row are that server's trouble, not its operator's. */
};

#define BURST (50 * MILLISECOND) /* How much of its rate an idle gate saves up. */
#define PATIENCE_AT_FIRST (400 * MILLISECOND)
#define PATIENCE_MARGIN (50 * MILLISECOND)
#define QUEUE_HARMLESS (100 * MILLISECOND) /* More delay than this shows that a server is busy. */
#define BLOCK_MIN (2 * SECOND)             /* A shorter silence is only loss. */
#define PROBE_PAUSE_MAX (4 * SECOND)
#define HELD_REVIEW (100 * MILLISECOND)

bool dispatch_is_down(const struct dispatch *dispatch)
{
    return dispatch->all.contact.probes_missed > 1;
}

static bool is_held(const struct gate *gate)
{
    return gate->party && gate->party->contact.state == CONTACT_HELD && !gate->party->lets_one_pass;
}

static bool admits(const struct dispatch *dispatch, const struct gate *gate)
{
    return gate->next_at <= (double)dispatch->network->now && !is_held(gate);
}

static bool is_in_use(const struct dispatch *dispatch, const struct gate *gate)
{
    return gate->next_at > (double)(dispatch->network->now - BURST / 2);
}

/* Returns whether the rate is in use. */
static bool pass(const struct dispatch *dispatch, struct gate *gate)
{
    usec now = dispatch->network->now;
    if (gate->rate > 0)
        gate->next_at = fmax(gate->next_at, (double)(now - BURST)) + (double)SECOND / gate->rate;
    if (gate->party) {
        gate->party->lets_one_pass = false;
        gate->party->sent_at = now;
    }
    return is_in_use(dispatch, gate);
}

static bool may_send(struct dispatch *dispatch)
{
    return dispatch->load < dispatch->settings->concurrency && dispatch->unended < UNENDED_MAX &&
           admits(dispatch, &dispatch->all.gate) && !dispatch_is_down(dispatch) &&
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
    double ceiling = given > 0 || route->at_registry ? given : SERVER_RATE_DEFAULT;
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
    return may_send(dispatch) ? NULL : &dispatch->all.gate;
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
    } else if (gate == &dispatch->all.gate || admits(dispatch, gate)) {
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
    dispatch_watch(dispatch, &dispatch->all);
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

static void note_round_trip(struct party *party, float sample)
{
    if (party->round_trip == 0)
        party->spread = (party->round_trip = sample) / 4;
    party->spread += (fabsf(sample - party->round_trip) - party->spread) / 4; /* RFC 6298 */
    party->round_trip += (sample - party->round_trip) / 8;
}

static usec patience_for(const struct dispatch *dispatch, const struct attempt *attempt,
                         unsigned round)
{
    const struct party *known = &attempt->route.server->party;
    if (known->round_trip == 0 && attempt->route.firm)
        known = &attempt->route.firm->party;
    usec patience = PATIENCE_AT_FIRST, timeout = dispatch->network->timeout;
    if (known->round_trip > 0)
        patience = (usec)(known->round_trip + fmaxf(4 * known->spread, known->round_trip / 2)) +
                   PATIENCE_MARGIN;
    patience *= attempt->exchange.over_tcp ? 3 : 1;
    return usec_min(timeout,
                    usec_max(patience, usec_min(patience << (round < 4 ? round : 4), timeout / 4)));
}

static void note_witness(struct witness *witness, const struct attempt *attempt, bool holds,
                         usec now)
{
    const struct question *question = &attempt->exchange.question;
    if (witness->server && now - witness->noted_at < SECOND)
        return;
    if (holds) {
        lru_hold(attempt->route.server);
        lru_release(witness->server);
    }
    bool is_personal = record_type_of(question->type)->is_personal;
    witness->server = attempt->route.server;
    witness->name.size = 0;
    buffer_put(&witness->name, is_personal ? name_parent(question->name) : question->name);
    witness->type = is_personal ? TYPE_A : question->type;
    witness->noted_at = now;
}

static void note_network(struct dispatch *dispatch, const struct attempt *attempt)
{
    struct party *all = &dispatch->all;
    usec now = dispatch->network->now;
    bool was_down = dispatch_is_down(dispatch);
    dispatch->heard_until = usec_max(dispatch->heard_until, attempt->sent_at);
    dispatch->family_misses[is_ipv6(attempt->route.server)] = 0;
    dispatch->family_has_answered[is_ipv6(attempt->route.server)] = true;
    if (all->contact.state == CONTACT_OPEN && attempt->sent_at >= all->contact.quiet_since)
        all->contact.misses = 0;
    usec held = attempt->is_first ? contact_note_answer(&all->contact, attempt->sent_at, now) : 0;
    if (!held || !was_down)
        return;
    all->excused_at = now;
    if (held >= BLOCK_MIN && !dispatch->has_warned)
        console_warn(
            dispatch->console,
            "no server at all answered for %.0f s; if a NAT or a firewall on the way is full, lower --rate",
            seconds_of(held));
    dispatch->has_warned |= held >= BLOCK_MIN;
}

/* Returns whether it had blocked us. */
static bool note_answer(struct dispatch *dispatch, struct party *party,
                        const struct attempt *attempt, bool was_paced)
{
    usec now = dispatch->network->now;
    if (party->contact.state == CONTACT_NEVER && party->contact.misses >= CONTACT_MISSES_SUSPECT)
        party->allowance.rate = 0; /* What it grew to meanwhile says nothing. */
    contact_excuse(&party->contact, dispatch->all.excused_at);
    bool was_chance = party->contact.probes_missed == 1;
    usec held = contact_note_answer(&party->contact, attempt->sent_at, now);
    note_witness(&party->witness, attempt, party != &attempt->route.server->party, now);
    if (held)
        schedule(dispatch, &party->gate);
    if (held && !was_chance)
        party->excused_at = now;
    if (party->allowance.rate == 0)
        return false;
    if (held >= BLOCK_MIN)
        allowance_note_block(&party->allowance, now);
    else
        allowance_note_answer(&party->allowance, was_paced, now);
    return held >= BLOCK_MIN;
}

static void note_miss(struct dispatch *dispatch, struct party *party, const struct attempt *attempt)
{
    contact_excuse(&party->contact, dispatch->all.excused_at);
    if (attempt->sent_at <= dispatch->all.excused_at)
        return;
    contact_note_miss(&party->contact, attempt->sent_at);
    if (party->contact.state != CONTACT_NEVER && !attempt->is_retry)
        allowance_note_miss(&party->allowance, attempt->sent_at);
}

/* Call it once for each attempt that has failed, when that is first known. */
static void note_failure(struct dispatch *dispatch, const struct attempt *attempt, bool is_silent)
{
    note_miss(dispatch, &attempt->route.server->party, attempt);
    if (attempt->route.firm)
        note_miss(dispatch, &attempt->route.firm->party, attempt);
    dispatch->family_misses[is_ipv6(attempt->route.server)] += is_silent;
    if (is_silent &&
        (attempt->sent_at > dispatch->heard_until || attempt->probed == &dispatch->all))
        contact_note_miss(&dispatch->all.contact, attempt->sent_at);
}

static void sample_loss(struct dispatch *dispatch, const struct route *route, float lost)
{
    unsigned *count = &dispatch->loss_samples[route->at_registry];
    *count += *count < LOSS_SAMPLES_MAX;
    dispatch->loss[route->at_registry] +=
        (lost - dispatch->loss[route->at_registry]) / (float)*count;
}

void dispatch_note_loss(struct dispatch *dispatch, const struct route *route, usec sent_at,
                        bool was_refused)
{
    struct firm *firm = route->firm;
    float background = dispatch->loss[!route->at_registry];
    usec now = dispatch->network->now;
    struct party *party = &route->server->party;
    if (sent_at < dispatch->all.excused_at)
        return;
    if (party->contact.state != CONTACT_NEVER && party->allowance.rate > 0 &&
        allowance_note_loss(&party->allowance, sent_at, was_refused, background, now)) {
        party->excused_at = now;
        firm->limit = firm->party.allowance.cut_at ? firm->limit : party->allowance.rate;
    }
    if (party->contact.misses > MISSES_OF_A_LIVE_SERVER || firm->party.allowance.rate == 0)
        return;
    if (!was_refused && party->contact.state != CONTACT_NEVER)
        sample_loss(dispatch, route, 1);
    if (allowance_note_loss(&firm->party.allowance, sent_at, was_refused, background, now)) {
        firm->party.excused_at = now;
        firm->limit = firm->party.allowance.rate;
    }
}

void dispatch_note_dead_name(struct dispatch *dispatch, const struct route *route)
{
    struct party *parties[] = {&route->server->party, &route->firm->party};
    for (size_t i = 0; i < COUNT_OF(parties); i++)
        if (parties[i]->allowance.rate > 0)
            allowance_note_answer(&parties[i]->allowance, is_in_use(dispatch, &parties[i]->gate),
                                  dispatch->network->now);
}

/* The header shows whether the server did its work. What it said is for the owner to judge. */
static void note_reply(struct dispatch *dispatch, const struct attempt *attempt,
                       struct span message)
{
    struct server *server = attempt->route.server;
    struct firm *firm = attempt->route.firm;
    struct cursor header = cursor_over(message);
    int rcode = (int)(cursor_u32(&header) & FLAG_RCODE);
    float sample = (float)usec_max(1, dispatch->network->now - attempt->sent_at);
    note_network(dispatch, attempt);
    server->has_timed_out = false;
    if (!attempt->exchange.over_tcp) {
        if (server->least_round_trip == 0 || sample < server->least_round_trip)
            server->least_round_trip = sample;
        note_round_trip(&server->party, sample);
        if (firm)
            note_round_trip(&firm->party, sample);
    }
    if (rcode != RCODE_NOERROR && rcode != RCODE_NXDOMAIN) {
        if (!attempt->is_overdue && rcode != RCODE_FORMERR)
            note_failure(dispatch, attempt, false);
        return;
    }

    float queued = attempt->exchange.over_tcp ? 0 : sample - 2 * server->least_round_trip;
    note_answer(dispatch, &server->party, attempt,
                attempt->paced_by_server && queued < QUEUE_HARMLESS);
    note_witness(&dispatch->all.witness, attempt, true, dispatch->network->now);
    sample_loss(dispatch, &attempt->route, 0);
    if (!firm)
        return;
    if (note_answer(dispatch, &firm->party, attempt,
                    attempt->paced_by_firm && queued < QUEUE_HARMLESS))
        firm->limit = firm->party.allowance.rate;
    if (queued > (float)dispatch->network->timeout / 3) /* The next would be too late. */
        dispatch_note_loss(dispatch, &attempt->route, attempt->sent_at, false);
}

/* A probe that fails may be the first sign of a lapse. */
static void end_probe(struct dispatch *dispatch, struct attempt *attempt)
{
    struct party *party = attempt->probed;
    bool is_network = party == &dispatch->all;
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
        note_reply(dispatch, attempt, result->message);
    else if (result->ending != ENDED_INTERRUPTED && !attempt->is_overdue)
        note_failure(dispatch, attempt, true);
    attempt->route.server->has_timed_out |=
        result->ending == ENDED_TIMEOUT && attempt->sent_at > dispatch->all.excused_at;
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
    note_failure(dispatch, attempt, true);
    if (attempt->probed)
        end_probe(dispatch, attempt);
    if (attempt->report)
        attempt->report(attempt, NULL);
}

static void on_lost(struct wakeup *wakeup, void *dispatch)
{
    struct attempt *attempt = CONTAINER_OF(wakeup, struct attempt, wakeup);
    dispatch_note_loss(dispatch, &attempt->route, attempt->sent_at, false);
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
    attempt->is_first = probed == &dispatch->all;

    attempt->paced_by_server = pass(dispatch, &route->server->party.gate);
    attempt->paced_by_firm = route->firm && pass(dispatch, &route->firm->party.gate);
    pass(dispatch, &dispatch->all.gate);
    dispatch->load++;
    dispatch->unended++;
    attempt->error = dispatch->carrier->send(dispatch->carrier, route->server, &attempt->exchange,
                                             &attempt->is_first);
    agenda_set(&dispatch->agenda, &attempt->wakeup,
               attempt->error ? now : now + patience_for(dispatch, attempt, round));
    if (!attempt->error) {
        dispatch->figures->packets++;
        dispatch->counts->over_tcp += form->over_tcp;
        if (route->firm)
            route->firm->queries++;
    }
    return attempt;
}

/* The network is probed at the root, and in case only that is gone, at whoever answered last. With
 * every other probe of a party that is held goes a real query, in case only its witness is gone. */
static void probe(struct dispatch *dispatch, struct party *party, bool is_awaited)
{
    const struct witness *witness = &party->witness;
    bool is_network = party == &dispatch->all;
    if (!dispatch->root || (!is_network && (dispatch_is_down(dispatch) ||
                                            !dispatch->carrier->has_room(dispatch->carrier))))
        return;
    if (!is_network)
        contact_excuse(&party->contact, dispatch->all.excused_at);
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
    if (!is_network && party->contact.state >= CONTACT_HELD)
        dispatch_vouches(dispatch, &dispatch->all, dispatch->network->now - SECOND);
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
    list_init(&dispatch->open_gates);
    dispatch->attempts.size = sizeof(struct attempt);
    gate_init(&dispatch->all.gate, dispatch->settings->rate, NULL);
}

void dispatch_free(struct dispatch *dispatch)
{
    dispatch->carrier->destroy(dispatch->carrier);
    struct agenda *agenda = &dispatch->agenda;
    for (size_t i = 0; i <= AGENDA_SLOTS; i++)
        while (wakeup_take(i < AGENDA_SLOTS ? &agenda->slots[i] : &agenda->ready))
            continue;
    pool_free(&dispatch->attempts, release);
    lru_release(dispatch->all.witness.server);
    lru_release(dispatch->root);
    buffer_free(&dispatch->all.witness.name);
}
