#include "scanner/dns/iterator/observer.h"

#include <math.h>

#include "parsers/base/cursor.h"
#include "parsers/dns/types.h"

enum {
    LOSS_SAMPLES_MAX = 4096,
    MISSES_OF_A_LIVE_SERVER = 2, /* More in a row are that server's trouble, not its operator's. */
};

#define PATIENCE_AT_FIRST (400 * MILLISECOND)
#define QUEUE_HARMLESS (100 * MILLISECOND) /* More delay than this shows that a server is busy. */
#define BLOCK_MIN (2 * SECOND)             /* A shorter silence is only loss. */

bool observer_is_down(const struct observer *observer)
{
    return observer->all.contact.probes_missed > 1;
}

static void note_round_trip(struct party *party, float sample)
{
    if (party->round_trip == 0)
        party->spread = (party->round_trip = sample) / 4;
    party->spread += (fabsf(sample - party->round_trip) - party->spread) / 4; /* RFC 6298 */
    party->round_trip += (sample - party->round_trip) / 8;
}

usec observer_patience(const struct observer *observer, const struct attempt *attempt,
                       unsigned round)
{
    const struct party *known = &attempt->route.server->party;
    if (known->round_trip == 0 && attempt->route.firm)
        known = &attempt->route.firm->party;
    usec patience = PATIENCE_AT_FIRST, timeout = observer->network->timeout;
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

static void note_network(struct observer *observer, const struct attempt *attempt)
{
    struct party *all = &observer->all;
    usec now = observer->network->now;
    bool was_down = observer_is_down(observer);
    observer->heard_until = usec_max(observer->heard_until, attempt->sent_at);
    observer->family_misses[is_ipv6(attempt->route.server)] = 0;
    observer->family_has_answered[is_ipv6(attempt->route.server)] = true;
    if (all->contact.state == CONTACT_OPEN && attempt->sent_at >= all->contact.quiet_since)
        all->contact.misses = 0;
    usec held = attempt->is_first ? contact_note_answer(&all->contact, attempt->sent_at, now) : 0;
    if (!held || !was_down)
        return;
    all->excused_at = now;
    if (held >= BLOCK_MIN && !observer->has_warned)
        console_warn(
            observer->console,
            "no server at all answered for %.0f s; if a NAT or a firewall on the way is full, lower --rate",
            seconds_of(held));
    observer->has_warned |= held >= BLOCK_MIN;
}

/* Returns whether it had blocked us. */
static bool note_answer(struct observer *observer, struct party *party,
                        const struct attempt *attempt, bool was_paced)
{
    usec now = observer->network->now;
    if (party->contact.state == CONTACT_NEVER && party->contact.misses >= CONTACT_MISSES_SUSPECT)
        party->allowance.rate = 0; /* What it grew to meanwhile says nothing. */
    contact_excuse(&party->contact, observer->all.excused_at);
    bool was_chance = party->contact.probes_missed == 1;
    usec held = contact_note_answer(&party->contact, attempt->sent_at, now);
    note_witness(&party->witness, attempt, party != &attempt->route.server->party, now);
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

static void note_miss(struct observer *observer, struct party *party, const struct attempt *attempt)
{
    contact_excuse(&party->contact, observer->all.excused_at);
    if (attempt->sent_at <= observer->all.excused_at)
        return;
    contact_note_miss(&party->contact, attempt->sent_at);
    if (party->contact.state != CONTACT_NEVER && !attempt->is_retry)
        allowance_note_miss(&party->allowance, attempt->sent_at);
}

void observer_note_failure(struct observer *observer, const struct attempt *attempt, bool is_silent)
{
    note_miss(observer, &attempt->route.server->party, attempt);
    if (attempt->route.firm)
        note_miss(observer, &attempt->route.firm->party, attempt);
    observer->family_misses[is_ipv6(attempt->route.server)] += is_silent;
    if (is_silent &&
        (attempt->sent_at > observer->heard_until || attempt->probed == &observer->all))
        contact_note_miss(&observer->all.contact, attempt->sent_at);
}

static void sample_loss(struct observer *observer, const struct route *route, float lost)
{
    unsigned *count = &observer->loss_samples[route->at_registry];
    *count += *count < LOSS_SAMPLES_MAX;
    observer->loss[route->at_registry] +=
        (lost - observer->loss[route->at_registry]) / (float)*count;
}

void observer_note_loss(struct observer *observer, const struct route *route, usec sent_at,
                        bool was_refused)
{
    struct firm *firm = route->firm;
    float background = observer->loss[!route->at_registry];
    usec now = observer->network->now;
    struct party *party = &route->server->party;
    if (sent_at < observer->all.excused_at)
        return;
    if (party->contact.state != CONTACT_NEVER && party->allowance.rate > 0 &&
        allowance_note_loss(&party->allowance, sent_at, was_refused, background, now)) {
        party->excused_at = now;
        firm->limit = firm->party.allowance.cut_at ? firm->limit : party->allowance.rate;
    }
    if (party->contact.misses > MISSES_OF_A_LIVE_SERVER || firm->party.allowance.rate == 0)
        return;
    if (!was_refused && party->contact.state != CONTACT_NEVER)
        sample_loss(observer, route, 1);
    if (allowance_note_loss(&firm->party.allowance, sent_at, was_refused, background, now)) {
        firm->party.excused_at = now;
        firm->limit = firm->party.allowance.rate;
    }
}

void observer_note_dead_name(struct observer *observer, const struct route *route)
{
    struct party *parties[] = {&route->server->party, &route->firm->party};
    for (size_t i = 0; i < COUNT_OF(parties); i++)
        if (parties[i]->allowance.rate > 0)
            allowance_note_answer(&parties[i]->allowance,
                                  gate_is_in_use(&parties[i]->gate, observer->network->now),
                                  observer->network->now);
}

void observer_note_reply(struct observer *observer, const struct attempt *attempt,
                         struct span message)
{
    struct server *server = attempt->route.server;
    struct firm *firm = attempt->route.firm;
    struct cursor header = cursor_over(message);
    int rcode = (int)(cursor_u32(&header) & FLAG_RCODE);
    float sample = (float)usec_max(1, observer->network->now - attempt->sent_at);
    note_network(observer, attempt);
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
            observer_note_failure(observer, attempt, false);
        return;
    }

    float queued = attempt->exchange.over_tcp ? 0 : sample - 2 * server->least_round_trip;
    note_answer(observer, &server->party, attempt,
                attempt->paced_by_server && queued < QUEUE_HARMLESS);
    note_witness(&observer->all.witness, attempt, true, observer->network->now);
    sample_loss(observer, &attempt->route, 0);
    if (!firm)
        return;
    if (note_answer(observer, &firm->party, attempt,
                    attempt->paced_by_firm && queued < QUEUE_HARMLESS))
        firm->limit = firm->party.allowance.rate;
    if (queued > (float)observer->network->timeout / 3) /* The next would be too late. */
        observer_note_loss(observer, &attempt->route, attempt->sent_at, false);
}
