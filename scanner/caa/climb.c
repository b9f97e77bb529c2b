#include "scanner/caa/climb.h"

#include "parsers/dns/name.h"

enum { HOUR = 60 * 60 };

static void begin_ascent(struct climb *climb, size_t size)
{
    climb->descending = false;
    climb->size = (uint8_t)size;
}

/* Servers and records are held apart, so that rows which have only one in common share that. */
static void hold_servers(struct climb *climb, const struct answer *answer)
{
    struct answer part = {.name_servers = answer->name_servers,
                          .operator_name = answer->operator_name,
                          .server = answer->server};
    climb->servers = shared_answers_hold(climb->climber->shared, &part);
}

static void hold_last(struct climb *climb, struct answer part)
{
    part.trace = part.name_servers = part.operator_name = part.server = SPAN_NONE;
    climb->last = shared_answers_hold(climb->climber->shared, &part);
}

/* Takes the answer for the current name, and moves on. False if the climb is over. */
static bool ascend(struct climb *climb, const struct answer *answer)
{
    const struct climber *climber = climb->climber;
    struct span name = climb_name(climb, climb->size);
    if (climber->step)
        climber->step(climb, name, answer);
    if (climb->checked_at == 0)
        climb->rcode = (int16_t)answer->rcode;
    if (climb->checked_at == 0 && answer->name_servers.size + answer->server.size > 0)
        hold_servers(climb, answer);
    climb->servers_differ |= answer->servers_differ;
    if (climb->checked_at == 0 || answer->arrived_at < climb->checked_at)
        climb->checked_at = answer->arrived_at;
    if (answer->dnssec > climb->dnssec)
        climb->dnssec = (uint8_t)answer->dnssec;
    if (answer->ttl < climb->ttl)
        climb->ttl = answer->ttl;

    if (answer->failed || answer->rrset.size > 0) {
        hold_last(climb, *answer);
        return false;
    }
    /* The parent of the name itself, even if that is an alias. */
    size_t parent = name_parent(name).size;
    if (parent <= climb->floor)
        return false;
    climb->size = (uint8_t)parent;
    climb->waiter.from_below = true;
    return true;
}

/* After a CNAME, NXDOMAIN is about the target (RFC 6604), and says nothing of the names below. */
static bool denies_all_below(const struct answer *answer)
{
    return !answer->failed && answer->rcode == RCODE_NXDOMAIN && !answer->alias.data;
}

static bool may_cut_at(const struct climb *climb, const struct answer *answer)
{
    return denies_all_below(answer) &&
           (climb->climber->cut_rule == CUT_AT_NXDOMAIN || answer->dnssec == DNSSEC_SECURE);
}

/* Goes one label down, or begins the climb proper when that would be the name itself. */
static void step_down(struct climb *climb)
{
    climb->size = (uint8_t)name_step_down(climb->name, climb->size).size;
    climb->descending = climb->size < climb->name.size;
}

/* The descent only looks for a cut, and decides nothing else. False if the climb is over. */
static bool descend(struct climb *climb, const struct answer *answer)
{
    if (may_cut_at(climb, answer)) {
        climb->cut = climb->size;
        begin_ascent(climb, climb->size);
        return ascend(climb, answer);
    }
    if (answer->failed || denies_all_below(answer))
        begin_ascent(climb, climb->name.size);
    else
        step_down(climb);
    return true;
}

/* False if the climb is over. */
static bool take(struct climb *climb, const struct answer *answer)
{
    return climb->descending ? descend(climb, answer) : ascend(climb, answer);
}

/* Climbs for as long as the cache has the answers. Returns whether the climb is over. */
static bool climb_in_cache(struct climb *climb)
{
    struct answer answer;
    while (cache_get(climb->climber->cache, climb_name(climb, climb->size), TYPE_CAA,
                     &climb->waiter, &answer))
        if (!take(climb, &answer))
            return true;
    return false;
}

static void on_answer(struct waiter *waiter, const struct answer *answer)
{
    struct climb *climb = CONTAINER_OF(waiter, struct climb, waiter);
    if (!take(climb, answer) || climb_in_cache(climb))
        climb->climber->done(climb);
}

/* A domain mostly exists, so asking from the top would waste queries. What is cached is free. */
static void descend_in_cache(struct climb *climb)
{
    struct answer answer;
    while (climb->descending &&
           !(cache_peek(climb->climber->cache, climb_name(climb, climb->size), TYPE_CAA, &answer) &&
             may_cut_at(climb, &answer)))
        step_down(climb);
}

bool climb_start(struct climb *climb, const struct climber *climber, uint64_t row, struct span name,
                 bool reverse)
{
    *climb = (struct climb){
        .waiter = {.answered = on_answer, .row = row},
        .climber = climber,
        .name = name,
        .size = (uint8_t)name.size,
        .floor = reverse ? (uint8_t)name_step_down(name, SPAN("arpa").size).size : 0,
        .ttl = UINT32_MAX,
    };
    if (climber->cut_rule != CUT_NEVER) {
        climb->size = climb->floor;
        step_down(climb);
        if (!reverse)
            descend_in_cache(climb);
    }
    return climb_in_cache(climb);
}

/* The Baseline Requirements allow the TTL of the CAA record or 8 hours, whichever is greater. A
 * resolver's answer may have spent one of those in its cache, which --strict leaves room for. */
time_t climb_valid_until(const struct climb *climb)
{
    if (climb->last && climb->last->failed)
        return 0;
    if (climb->climber->strict)
        return climb->checked_at + 7L * HOUR;
    return climb->checked_at + (climb->last && climb->ttl > 8 * HOUR ? climb->ttl : 8 * HOUR);
}

void climb_forget(const struct climb *climb)
{
    for (struct span name = climb->name; name.size >= climb->size; name = name_parent(name))
        cache_forget(climb->climber->cache, name, TYPE_CAA);
}

void climb_release(struct climb *climb)
{
    if (climb->last)
        shared_answers_release(climb->climber->shared, climb->last);
    if (climb->servers)
        shared_answers_release(climb->climber->shared, climb->servers);
    climb->last = climb->servers = NULL;
}
