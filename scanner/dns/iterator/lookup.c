#include "scanner/dns/iterator/lookup.h"

#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"

/* A validation job counts against --concurrency, so that queries go no faster than the validator
 * threads keep up. */
enum { LOAD_OF_A_VALIDATION = 4, LOCKS_AWAITED_MAX = 2, EVIDENCE_KEPT_MAX = 8192 };

struct referral_lock {
    struct lru_entry entry;
    struct list waiters;
};

/* Shared by a query's look-up and all that it has begun. */
struct budget {
    unsigned holders, waits;
};

void lookup_wake(struct lookup *lookup)
{
    wakeup_queue(&lookup->wakeup, &lookup->iterator->dispatch.timers.ready);
}

struct lookup *lookup_create(struct iterator *iterator, struct span name, enum dns_type type)
{
    struct lookup *lookup = pool_take(&iterator->lookups);
    struct buffer room = {lookup->name.data, .capacity = lookup->name.capacity};
    *lookup = (struct lookup){.wakeup.callback = iterator->advance,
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
    selection_forget_overdue(&lookup->selection);
    if (lookup->referral_lock) {
        timer_wheel_wake_all(&lookup->iterator->dispatch.timers, &lookup->referral_lock->waiters);
        lru_release(lookup->referral_lock);
    }
    lookup->referral_lock = NULL;
}

void lookup_set_server(struct lookup *lookup, struct server *server)
{
    lookup->queue = NULL;
    lru_hold(server);
    lru_release(lookup->server);
    lookup->server = server;
}

void lookup_enter(struct lookup *lookup, struct zone *zone)
{
    lookup_stop_asking(lookup);
    selection_clear(&lookup->selection);
    lookup_set_server(lookup, NULL);
    if (zone != lookup->zone)
        lookup->locks_awaited = 0;
    lru_release(lookup->zone);
    lookup->zone = zone;
    lookup->state = LOOKUP_ASKING;
    lookup->scrubbed_reply.size = lookup->why_bogus.size = lookup->doubts = 0;
    lookup->has_passed_domain = false;
    free(lookup->all_servers);
    lookup->all_servers = NULL;
}

void lookup_classify(struct lookup *lookup, struct span message, struct response *response)
{
    response_classify(response, &lookup->iterator->buffers, message, WIRE_ROOT, lookup_name(lookup),
                      lookup->type);
}

static void let_go(struct lookup *lookup)
{
    selection_clear(&lookup->selection);
    void *held[] = {lookup->zone,    lookup->server,    lookup->answerer,     lookup->referral_lock,
                    lookup->awaited, lookup->first_set, lookup->first_server, lookup->subquery};
    for (size_t i = 0; i < COUNT_OF(held); i++)
        lru_release(held[i]);
    if (lookup->budget && --lookup->budget->holders == 0)
        free(lookup->budget);
    free(lookup->all_servers);
    buffer_free(&lookup->scrubbed_reply);
    buffer_free(&lookup->why_bogus);
    buffer_free(&lookup->trace);
    lookup->iterator = NULL;
}

void lookup_destroy(struct lookup *lookup)
{
    struct iterator *iterator = lookup->iterator;
    lookup_stop_asking(lookup);
    if (lookup->subquery) {
        lookup->subquery->awaits = NULL;
        timer_wheel_wake_all(&iterator->dispatch.timers, &lookup->subquery->waiters);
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

static bool would_circle(const struct lookup *lookup, const struct subquery *subquery)
{
    while (subquery && subquery != lookup->subquery)
        subquery = subquery->awaits;
    return subquery;
}

static struct subquery *seek(struct lookup *lookup, struct subquery_key key)
{
    struct lookup *seeker = lookup_create(lookup->iterator, key.name, key.type);
    seeker->subquery = subqueries_add(&lookup->iterator->subqueries, key);
    seeker->selection.trusts_glue = key.type == TYPE_A || key.type == TYPE_AAAA;
    seeker->subquery->seeker_budget = seeker->budget = lookup->budget;
    seeker->budget->holders++;
    return lru_hold(seeker->subquery);
}

struct subquery *lookup_get_subquery(struct lookup *lookup, struct subquery_key key, usec since)
{
    struct subquery *subquery = subqueries_find(&lookup->iterator->subqueries, key);
    bool is_sought = subquery && subquery->state == SUBQUERY_PENDING;
    if (subquery && !is_sought &&
        (subquery_is_current(subquery, lookup_now(lookup)) || subquery->settled_at >= since))
        return subquery;
    if (!lookup->budget) {
        lookup->budget = memory_new(1, sizeof *lookup->budget);
        lookup->budget->holders = 1;
    }
    if (++lookup->budget->waits > WAITS_MAX || (is_sought && would_circle(lookup, subquery))) {
        lookup->was_cut_short = true;
        lru_release(subquery);
        return NULL;
    }
    lookup->awaited = is_sought ? lru_hold(subquery) : seek(lookup, key);
    lru_release(subquery);
    if (lookup->subquery)
        lookup->subquery->awaits = lookup->awaited;
    wakeup_queue(&lookup->wakeup, &lookup->awaited->waiters);
    return NULL;
}

bool lookup_stop_waiting(struct lookup *lookup)
{
    struct subquery *awaited = lookup->awaited;
    bool was_cut_short = awaited && awaited->was_cut_short;
    bool was_another_names = was_cut_short && awaited->seeker_budget != lookup->budget;
    lookup->was_cut_short |= was_cut_short;
    lookup->awaited = NULL;
    lru_release(awaited);
    if (lookup->subquery)
        lookup->subquery->awaits = NULL;
    return was_another_names;
}

/* The second claim is for a registry whose own zone holds suffixes, as jp does co.jp. */
bool lookup_defers(struct lookup *lookup)
{
    struct span name = lookup_name(lookup), below = zone_name(lookup->zone);
    for (unsigned i = 0; i <= lookup->locks_awaited; i++) {
        if (below.size == name.size || i == LOCKS_AWAITED_MAX)
            return false;
        below = wire_name_step_down(name, below.size);
    }
    struct referral_lock *referral_lock = lru_find(&lookup->iterator->referral_locks, below);
    if (!referral_lock) {
        lookup->referral_lock =
            lru_add(&lookup->iterator->referral_locks, below, sizeof *referral_lock);
        list_init(&lookup->referral_lock->waiters);
        return false;
    }
    lookup->locks_awaited++;
    lookup->state = LOOKUP_FINDING;
    wakeup_queue(&lookup->wakeup, &referral_lock->waiters);
    lru_release(referral_lock);
    return true;
}

struct validation_job *lookup_begin_job(struct lookup *lookup, enum validation_job_kind kind)
{
    struct owned_validation_job *owned = pool_take(&lookup->iterator->jobs);
    owned->lookup = lookup;
    owned->job.kind = kind;
    owned->job.evidence.size = 0;
    return lookup->job = &owned->job;
}

void lookup_submit_job(struct lookup *lookup, struct span topic)
{
    struct validator_pool *validators = &lookup->iterator->validators;
    size_t validator = validators->count > 1
                           ? (size_t)(XXH3_64bits(topic.data, topic.size) % validators->count)
                           : 0;
    list_append(&validators->posts[validator].outbox, &lookup->job->link);
    lookup->iterator->dispatch.load += LOAD_OF_A_VALIDATION;
}

void lookup_on_job_done(void *iterator, struct validation_job *job)
{
    ((struct iterator *)iterator)->dispatch.load -= LOAD_OF_A_VALIDATION;
    lookup_wake(((struct owned_validation_job *)job)->lookup);
}

void lookup_end_job(struct lookup *lookup)
{
    if (lookup->job->evidence.capacity > EVIDENCE_KEPT_MAX)
        validation_job_free(lookup->job);
    pool_give(&lookup->iterator->jobs, lookup->job);
    lookup->job = NULL;
}
