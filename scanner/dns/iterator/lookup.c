#include "scanner/dns/iterator/lookup.h"

#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"

/* An inquiry counts against --concurrency, so that queries go no faster than the lanes keep up. */
enum { LOAD_OF_AN_INQUIRY = 4, CLAIMS_AWAITED_MAX = 2, EVIDENCE_KEPT_MAX = 8192 };

struct referral_claim {
    struct lru_entry entry;
    struct list waiters;
};

/* Shared by a query's look-up and all that it has begun. */
struct budget {
    unsigned holders, waits;
};

void lookup_wake(struct lookup *lookup)
{
    wakeup_queue(&lookup->wakeup, &lookup->iterator->dispatch.agenda.ready);
}

struct lookup *lookup_create(struct iterator *iterator, struct span name, enum dns_type type)
{
    struct lookup *lookup = pool_take(&iterator->lookups);
    struct buffer room = {lookup->name.data, .capacity = lookup->name.capacity};
    *lookup = (struct lookup){.wakeup.ring = iterator->advance,
                              .iterator = iterator,
                              .type = type,
                              .name = room,
                              .began_at = iterator->client.network->now,
                              .ttl = UINT32_MAX};
    buffer_put(&lookup->name, name);
    iterator->lookup_count++;
    lookup_wake(lookup);
    return lookup;
}

void lookup_stop_asking(struct lookup *lookup)
{
    for (; lookup->attempts; lookup->attempts = lookup->attempts->next)
        lookup->attempts->report = NULL;
    tries_forget_overdue(&lookup->tries);
    if (lookup->claim) {
        agenda_wake_all(&lookup->iterator->dispatch.agenda, &lookup->claim->waiters);
        lru_release(lookup->claim);
    }
    lookup->claim = NULL;
}

void lookup_set_server(struct lookup *lookup, struct server *server)
{
    lookup->gate = NULL;
    lru_hold(server);
    lru_release(lookup->server);
    lookup->server = server;
}

void lookup_enter(struct lookup *lookup, struct zone *zone)
{
    lookup_stop_asking(lookup);
    tries_clear(&lookup->tries);
    lookup_set_server(lookup, NULL);
    if (zone != lookup->zone)
        lookup->claims_awaited = 0;
    lru_release(lookup->zone);
    lookup->zone = zone;
    lookup->state = LOOKUP_ASKING;
    lookup->extract.size = lookup->why_bogus.size = lookup->doubts = 0;
    lookup->has_passed_domain = false;
    free(lookup->survey);
    lookup->survey = NULL;
}

void lookup_sort(struct lookup *lookup, struct span message, struct response *response)
{
    response_sort(response, &lookup->iterator->sorter, message, WIRE_ROOT, lookup_name(lookup),
                  lookup->type);
}

static void let_go(struct lookup *lookup)
{
    tries_clear(&lookup->tries);
    void *held[] = {lookup->zone,    lookup->server,    lookup->answerer,     lookup->claim,
                    lookup->awaited, lookup->first_set, lookup->first_server, lookup->fact};
    for (size_t i = 0; i < COUNT_OF(held); i++)
        lru_release(held[i]);
    if (lookup->budget && --lookup->budget->holders == 0)
        free(lookup->budget);
    free(lookup->survey);
    buffer_free(&lookup->extract);
    buffer_free(&lookup->why_bogus);
    buffer_free(&lookup->trace);
    lookup->iterator = NULL;
}

void lookup_destroy(struct lookup *lookup)
{
    struct iterator *iterator = lookup->iterator;
    lookup_stop_asking(lookup);
    if (lookup->fact) {
        lookup->fact->awaits = NULL;
        agenda_wake_all(&iterator->dispatch.agenda, &lookup->fact->waiters);
    }
    let_go(lookup);
    iterator->lookup_count--;
    pool_give(&iterator->lookups, lookup);
}

void lookup_abandon(void *entry)
{
    struct lookup *lookup = entry;
    if (lookup->iterator)
        let_go(lookup);
    buffer_free(&lookup->name);
}

static bool would_circle(const struct lookup *lookup, const struct fact *fact)
{
    while (fact && fact != lookup->fact)
        fact = fact->awaits;
    return fact;
}

static struct fact *seek(struct lookup *lookup, struct need need)
{
    struct lookup *seeker = lookup_create(lookup->iterator, need.name, need.type);
    seeker->fact = facts_add(&lookup->iterator->facts, need);
    seeker->tries.trusts_glue = need.type == TYPE_A || need.type == TYPE_AAAA;
    seeker->is_urgent = true;
    seeker->fact->seeker_budget = seeker->budget = lookup->budget;
    seeker->budget->holders++;
    return lru_hold(seeker->fact);
}

struct fact *lookup_need(struct lookup *lookup, struct need need, usec since)
{
    struct fact *fact = facts_find(&lookup->iterator->facts, need);
    bool is_sought = fact && fact->state == FACT_SOUGHT;
    if (fact && !is_sought &&
        (fact_is_current(fact, lookup_now(lookup)) || fact->settled_at >= since))
        return fact;
    if (!lookup->budget) {
        lookup->budget = memory_new(1, sizeof *lookup->budget);
        lookup->budget->holders = 1;
    }
    if (++lookup->budget->waits > WAITS_MAX || (is_sought && would_circle(lookup, fact))) {
        lookup->was_cut_short = true;
        lru_release(fact);
        return NULL;
    }
    lookup->awaited = is_sought ? lru_hold(fact) : seek(lookup, need);
    lru_release(fact);
    if (lookup->fact)
        lookup->fact->awaits = lookup->awaited;
    wakeup_queue(&lookup->wakeup, &lookup->awaited->waiters);
    return NULL;
}

bool lookup_stop_waiting(struct lookup *lookup)
{
    struct fact *awaited = lookup->awaited;
    bool was_cut_short = awaited && awaited->was_cut_short;
    bool was_another_names = was_cut_short && awaited->seeker_budget != lookup->budget;
    lookup->was_cut_short |= was_cut_short;
    lookup->awaited = NULL;
    lru_release(awaited);
    if (lookup->fact)
        lookup->fact->awaits = NULL;
    return was_another_names;
}

/* The second claim is for a registry whose own zone holds suffixes, as jp does co.jp. */
bool lookup_defers(struct lookup *lookup)
{
    struct span name = lookup_name(lookup), below = zone_name(lookup->zone);
    for (unsigned i = 0; i <= lookup->claims_awaited; i++) {
        if (below.size == name.size || i == CLAIMS_AWAITED_MAX)
            return false;
        below = wire_name_step_down(name, below.size);
    }
    struct referral_claim *claim = lru_find(&lookup->iterator->claims, below);
    if (!claim) {
        lookup->claim = lru_add(&lookup->iterator->claims, below, sizeof *claim);
        list_init(&lookup->claim->waiters);
        return false;
    }
    lookup->claims_awaited++;
    lookup->state = LOOKUP_FINDING;
    wakeup_queue(&lookup->wakeup, &claim->waiters);
    lru_release(claim);
    return true;
}

struct inquiry *lookup_begin_inquiry(struct lookup *lookup, enum inquiry_kind kind)
{
    struct owned_inquiry *owned = pool_take(&lookup->iterator->inquiries);
    owned->lookup = lookup;
    owned->inquiry.kind = kind;
    owned->inquiry.evidence.size = 0;
    return lookup->inquiry = &owned->inquiry;
}

void lookup_inquire(struct lookup *lookup, struct span topic)
{
    struct lanes *lanes = &lookup->iterator->lanes;
    size_t lane =
        lanes->count > 1 ? (size_t)(XXH3_64bits(topic.data, topic.size) % lanes->count) : 0;
    list_append(&lanes->posts[lane].outbox, &lookup->inquiry->link);
    lookup->iterator->dispatch.load += LOAD_OF_AN_INQUIRY;
}

void lookup_on_inquiry(void *iterator, struct inquiry *inquiry)
{
    ((struct iterator *)iterator)->dispatch.load -= LOAD_OF_AN_INQUIRY;
    lookup_wake(((struct owned_inquiry *)inquiry)->lookup);
}

void lookup_end_inquiry(struct lookup *lookup)
{
    if (lookup->inquiry->evidence.capacity > EVIDENCE_KEPT_MAX)
        inquiry_free(lookup->inquiry);
    pool_give(&lookup->iterator->inquiries, lookup->inquiry);
    lookup->inquiry = NULL;
}
