#include "scanner/caa/climb.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/dns/name.h"

enum { HOUR = 60 * 60 };

/* Each look-up is bounded too, but a name may have over a hundred labels. */
enum { USUAL_PACKETS_PER_LOOKUP = 2, EXTRA_PACKETS_MAX = 200 };

static void begin_ascent(struct climb *climb, size_t size)
{
    climb->descending = false;
    climb->size = (uint8_t)size;
}

/* Servers and records are held apart, so that rows which have only one in common share that. */
static void hold_first(struct climb *climb, const struct answer *answer)
{
    bool dangles = answer->failed || answer->rcode == RCODE_NXDOMAIN;
    struct span alias = dangles ? answer->alias : SPAN_NONE;
    if (alias.size + answer->name_servers.size + answer->server.size == 0)
        return;
    struct answer part = {.alias = alias,
                          .name_servers = answer->name_servers,
                          .operator_name = answer->operator_name,
                          .server = answer->server};
    climb->first = shared_answers_hold(climb->climber->shared, &part);
}

static const struct answer *hold_records(const struct climb *climb, struct answer part)
{
    part.trace = part.name_servers = part.operator_name = part.server = SPAN_NONE;
    return shared_answers_hold(climb->climber->shared, &part);
}

static bool ends_climb(const struct answer *answer)
{
    return answer->failed || answer->rrset.size > 0;
}

/* Whether the answer has variants, and it or one of them lets the climb go on. */
static bool is_fork(const struct answer *answer)
{
    struct span rest = answer->variants;
    for (struct answer variant; answer_next_variant(&rest, &variant);)
        if (!ends_climb(answer) || !ends_climb(&variant))
            return true;
    return false;
}

static void add_fork(struct climb *climb, const struct answer *answer)
{
    struct climb_fork **place = &climb->forks;
    while (*place)
        place = &(*place)->next;
    *place = memory_new(1, sizeof **place);
    **place = (struct climb_fork){.answer = hold_records(climb, *answer), .size = climb->size};
}

/* Takes the answer for the current name, and moves on. False if the climb is over. */
static bool ascend(struct climb *climb, const struct answer *answer)
{
    const struct climber *climber = climb->climber;
    struct span name = climb_name(climb, climb->size);
    if (climber->step)
        climber->step(climb, name, answer);
    if (climb->checked_at == 0) {
        climb->rcode = (int16_t)answer->rcode;
        hold_first(climb, answer);
    }
    climb->servers_differ |= answer->servers_differ;
    if (climb->checked_at == 0 || answer->arrived_at < climb->checked_at)
        climb->checked_at = answer->arrived_at;
    if (answer->dnssec > climb->dnssec)
        climb->dnssec = (uint8_t)answer->dnssec;
    if (answer->ttl < climb->ttl)
        climb->ttl = answer->ttl;

    if (climber->follows_variants && is_fork(answer)) {
        add_fork(climb, answer);
    } else if (ends_climb(answer)) {
        climb->last = hold_records(climb, *answer);
        return false;
    }
    /* The parent of the name itself, even if that is an alias. */
    size_t parent = name_parent(name).size;
    if (parent <= climb->floor)
        return false;
    climb->size = (uint8_t)parent;
    climb->waiter.from_below = true;
    climb->waiter.name_servers = SPAN_NONE;
    return true;
}

/* After a CNAME, NXDOMAIN is about the target (RFC 6604), and says nothing of the names below. */
static bool denies_all_below(const struct answer *answer)
{
    return !answer->failed && answer->rcode == RCODE_NXDOMAIN && !answer->alias.data &&
           !answer->servers_differ;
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
    if (!(climb->descending ? descend(climb, answer) : ascend(climb, answer)))
        return false;
    if (answer->packets > USUAL_PACKETS_PER_LOOKUP)
        climb->extra_packets += answer->packets - (unsigned)USUAL_PACKETS_PER_LOOKUP;
    if (climb->extra_packets < EXTRA_PACKETS_MAX)
        return true;
    return ascend(
        climb,
        &(struct answer){.failed = true,
                         .failure = {.reason = REASON_SERVFAIL, .extended_error = EDE_NONE},
                         .rcode = RCODE_NONE,
                         .dnssec = DNSSEC_UNKNOWN,
                         .arrived_at = answer->arrived_at,
                         .cause = SPAN("the other names on its climb have taken too much work")});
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

bool climb_start(struct climb *climb, const struct climber *climber, uint64_t row,
                 const struct subject *subject)
{
    struct span name = subject->name;
    bool reverse = kind_is_reverse(subject->kind);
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
    if (!climb->descending)
        climb->waiter.name_servers = subject->name_servers;
    return climb_in_cache(climb);
}

/* The search for the worst end of a climb. */
struct end_search {
    enum identifier_kind kind;
    enum cert_type cert_type;
    const struct request *request;
    struct answer *worst;
    enum decision decision;
    uint8_t size; /* 0 until an end is found. */
};

static void weigh_end(struct end_search *search, const struct answer *end, uint8_t size)
{
    enum caa_tag property = policy_property(end->rrset, search->kind, search->cert_type);
    enum reason reason = end->failed
                             ? end->failure.reason
                             : policy_evaluate(end->rrset, property, search->request).reason;
    enum decision decision =
        search->request->issuer->names.count > 0 ? reason_decision(reason) : DECISION_NONE;
    if (ends_climb(end) && (search->size == 0 || decision > search->decision)) {
        *search->worst = *end;
        search->decision = decision;
        search->size = size;
    }
}

static void weigh_with_variants(struct end_search *search, const struct answer *answer,
                                uint8_t size)
{
    weigh_end(search, answer, size);
    struct span rest = answer->variants;
    for (struct answer variant; answer_next_variant(&rest, &variant);)
        weigh_end(search, &variant, size);
}

/* An end without any records permits, so it is never worse than another. */
const struct climb *climb_worst_end(const struct climb *climb, enum identifier_kind kind,
                                    enum cert_type cert_type, const struct request *request,
                                    struct climb_copy *room)
{
    if (!climb->servers_differ)
        return climb;
    struct end_search search = {
        .kind = kind, .cert_type = cert_type, .request = request, .worst = &room->last};
    for (const struct climb_fork *fork = climb->forks; fork; fork = fork->next)
        weigh_with_variants(&search, fork->answer, fork->size);
    if (climb->last)
        weigh_with_variants(&search, climb->last, climb->size);
    if (search.size == 0)
        return climb;
    room->climb = *climb;
    room->climb.last = &room->last;
    room->climb.size = search.size;
    return &room->climb;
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
    if (climb->first)
        shared_answers_release(climb->climber->shared, climb->first);
    for (struct climb_fork *fork; (fork = climb->forks); free(fork)) {
        shared_answers_release(climb->climber->shared, fork->answer);
        climb->forks = fork->next;
    }
    climb->last = climb->first = NULL;
}
