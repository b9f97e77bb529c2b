#include "scanner/dns/iterator/lookup.h"

#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"

/* A validation job counts against --concurrency, so that queries go no faster than the validator
 * threads keep up. */
enum { LOAD_OF_A_VALIDATION = 4, LOCKS_AWAITED_MAX = 2, EVIDENCE_KEPT_MAX = 8192 };

struct referral_lock {
    struct lru_entry entry;
    struct wakeup *holder;
    struct list waiters;
};

void lookup_wake(struct lookup *lookup)
{
    wakeup_queue(&lookup->wakeup, &lookup->iterator->dispatch.timers.ready);
}

struct lookup *lookup_create(struct iterator *iterator, struct span name, enum dns_type type)
{
    struct lookup *lookup = pool_take(&iterator->lookups);
    struct buffer room = {.data = lookup->name.data, .capacity = lookup->name.capacity};
    *lookup = (struct lookup){.wakeup.callback = iterator->advance,
                              .iterator = iterator,
                              .type = type,
                              .name = room,
                              .began_at = iterator->client.network->now,
                              .chain.ttl = UINT32_MAX};
    buffer_put(&lookup->name, name);
    iterator->lookup_count++;
    lookup_wake(lookup);
    return lookup;
}

void lookup_set_zone(struct lookup *lookup, struct zone *zone)
{
    if (zone != lookup->zone) {
        lookup->waits.locks_awaited = lookup->waits.last_lock_size = 0;
        lookup->probe_step = PROBE_NOT_MET;
    }
    lru_release(lookup->zone);
    lookup->zone = zone;
    lookup->validation.why_bogus.size = lookup->validation.retries = 0;
}

void lookup_follow_alias(struct lookup *lookup, struct span target, const struct alias_chain *chain)
{
    lru_hold(chain->first_set);
    lru_hold(chain->first_server);
    lru_release(lookup->chain.first_set);
    lru_release(lookup->chain.first_server);
    lookup->chain = *chain;
    lookup->name.size = 0;
    buffer_put(&lookup->name, target);
    lookup->waits.locks_awaited = lookup->waits.last_lock_size = 0;
    lookup->state = LOOKUP_FINDING;
}

void lookup_classify(struct lookup *lookup, struct span message, struct response *response)
{
    response_classify(response, &lookup->iterator->buffers, message, WIRE_ROOT, lookup_name(lookup),
                      lookup->type);
}

struct budget *lookup_budget(struct lookup *lookup)
{
    if (!lookup->waits.budget) {
        lookup->waits.budget = memory_new(1, sizeof(struct budget));
        *lookup->waits.budget =
            (struct budget){.id = ++lookup->iterator->budget_count, .holders = 1};
    }
    return lookup->waits.budget;
}

bool lookup_is_over_budget(const struct lookup *lookup)
{
    const struct budget *budget = lookup->waits.budget;
    return budget &&
           (budget->packets >= PACKETS_MAX || budget->subquery_waits >= SUBQUERY_WAITS_MAX);
}

void lookup_renew_budget(struct lookup *lookup)
{
    if (lookup->waits.budget && --lookup->waits.budget->holders == 0)
        free(lookup->waits.budget);
    lookup->waits.budget = NULL;
}

static void release_parts(struct lookup *lookup)
{
    selection_clear(&lookup->asking.selection);
    void *held[] = {lookup->zone,
                    lookup->subquery,
                    lookup->waits.subquery,
                    lookup->waits.referral_lock,
                    lookup->chain.first_set,
                    lookup->chain.first_server,
                    lookup->asking.server,
                    lookup->reply.server};
    for (size_t i = 0; i < COUNT_OF(held); i++)
        lru_release(held[i]);
    lookup_renew_budget(lookup);
    buffer_free(&lookup->reply.scrubbed);
    buffer_free(&lookup->validation.why_bogus);
    buffer_free(&lookup->trace);
    lookup->iterator = NULL;
}

void lookup_destroy(struct lookup *lookup)
{
    struct iterator *iterator = lookup->iterator;
    if (lookup->subquery) {
        lookup->subquery->awaits = NULL;
        timer_wheel_wake_all(&iterator->dispatch.timers, &lookup->subquery->waiters);
    }
    release_parts(lookup);
    iterator->lookup_count--;
    pool_give(&iterator->lookups, lookup);
}

void lookup_abandon(void *entry)
{
    struct lookup *lookup = entry;
    if (lookup->iterator)
        release_parts(lookup);
    buffer_free(&lookup->name);
}

/* Whether `first` waits, through other subqueries, for the look-up. Those others must then do
 * without `first`, so a failure of theirs need not hold once `first` has its answer. */
static bool detect_cycle(const struct lookup *lookup, struct subquery *first)
{
    struct subquery *subquery = first;
    while (subquery && subquery != lookup->subquery)
        subquery = subquery->awaits;
    if (!subquery)
        return false;
    for (subquery = first->awaits; subquery; subquery = subquery->awaits)
        subquery->was_cut_short = true;
    return true;
}

static struct subquery *start_subquery(struct lookup *lookup, struct subquery_key key)
{
    struct lookup *child = lookup_create(lookup->iterator, key.name, key.type);
    child->wakeup.row = lookup->wakeup.row;
    child->waits.budget = lookup_budget(lookup);
    child->waits.budget->holders++;
    child->subquery = subqueries_add(&lookup->iterator->subqueries, key);
    child->subquery->wakeup = &child->wakeup;
    return lru_hold(child->subquery);
}

/* A failure that was cut short holds only for the name whose work it was part of. */
static bool has_result_for(struct lookup *lookup, const struct subquery *subquery, usec since)
{
    if (subquery->state == SUBQUERY_FAILED && subquery->was_cut_short)
        return subquery->budget_id == lookup_budget(lookup)->id;
    return subquery->state != SUBQUERY_PENDING &&
           (subquery_is_current(subquery, lookup_now(lookup)) || subquery->completed_at >= since);
}

struct subquery *lookup_get_subquery(struct lookup *lookup, struct subquery_key key, usec since)
{
    struct subquery *found = subqueries_find(&lookup->iterator->subqueries, key);
    if (found && has_result_for(lookup, found, since))
        return found;
    bool is_pending = found && found->state == SUBQUERY_PENDING;
    if (!lookup_is_over_budget(lookup) && !(is_pending && detect_cycle(lookup, found))) {
        struct subquery *awaited = is_pending ? lru_hold(found) : start_subquery(lookup, key);
        lookup_budget(lookup)->subquery_waits++;
        lookup->waits.subquery = awaited;
        if (lookup->subquery)
            lookup->subquery->awaits = awaited;
        wakeup_await(&lookup->wakeup, &awaited->waiters, awaited->wakeup);
    }
    lru_release(found);
    return NULL;
}

bool lookup_stop_waiting(struct lookup *lookup)
{
    struct subquery *awaited = lookup->waits.subquery;
    if (!awaited)
        return false;
    bool is_useless = !has_result_for(lookup, awaited, 0);
    wakeup_cancel(&lookup->wakeup);
    lookup->waits.subquery = NULL;
    lru_release(awaited);
    if (lookup->subquery)
        lookup->subquery->awaits = NULL;
    return is_useless;
}

/* A look-up may wait a second time, for a registry whose zone holds suffixes, as jp does co.jp. */
bool lookup_waits_for_referral(struct lookup *lookup)
{
    struct lookup_waits *waits = &lookup->waits;
    size_t above = lookup->minimisation.passed_size > waits->last_lock_size
                       ? lookup->minimisation.passed_size
                       : waits->last_lock_size;
    if (waits->referral_lock || above == lookup->name.size ||
        waits->locks_awaited == LOCKS_AWAITED_MAX)
        return false;
    struct span cut = wire_name_step_down(lookup_name(lookup), above);
    struct referral_lock *lock = lru_find(&lookup->iterator->referral_locks, cut);
    if (!lock) {
        lock = waits->referral_lock = lru_add(&lookup->iterator->referral_locks, cut, sizeof *lock);
        lock->holder = &lookup->wakeup;
        list_init(&lock->waiters);
        return false;
    }
    waits->locks_awaited++;
    waits->last_lock_size = (uint8_t)cut.size;
    lookup->state = LOOKUP_FINDING;
    wakeup_await(&lookup->wakeup, &lock->waiters, lock->holder);
    lru_release(lock);
    return true;
}

void lookup_release_referral_lock(struct lookup *lookup)
{
    struct referral_lock *lock = lookup->waits.referral_lock;
    if (lock)
        timer_wheel_wake_all(&lookup->iterator->dispatch.timers, &lock->waiters);
    lru_release(lock);
    lookup->waits.referral_lock = NULL;
}

struct validation_job *lookup_begin_job(struct lookup *lookup, enum validation_job_kind kind)
{
    struct owned_validation_job *owned = pool_take(&lookup->iterator->jobs);
    owned->lookup = lookup;
    owned->job.kind = kind;
    owned->job.replies.size = 0;
    return lookup->validation.job = &owned->job;
}

void lookup_submit_job(struct lookup *lookup, struct span topic)
{
    struct validator_pool *validators = &lookup->iterator->validators;
    size_t validator = validators->count > 1
                           ? (size_t)(XXH3_64bits(topic.data, topic.size) % validators->count)
                           : 0;
    list_append(&validators->outboxes[validator].outbox, &lookup->validation.job->link);
    lookup->iterator->dispatch.load += LOAD_OF_A_VALIDATION;
}

void lookup_on_job_done(void *iterator, struct validation_job *job)
{
    ((struct iterator *)iterator)->dispatch.load -= LOAD_OF_A_VALIDATION;
    lookup_wake(((struct owned_validation_job *)job)->lookup);
}

void lookup_end_job(struct lookup *lookup)
{
    if (lookup->validation.job->replies.capacity > EVIDENCE_KEPT_MAX)
        validation_job_free(lookup->validation.job);
    pool_give(&lookup->iterator->jobs, lookup->validation.job);
    lookup->validation.job = NULL;
}
