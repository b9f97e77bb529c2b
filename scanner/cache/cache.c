#include "scanner/cache/cache.h"

#include <stdlib.h>
#define XXH_INLINE_ALL /* For a key as short as a name, a call costs as much as the hash. */
#include <xxhash.h>

#include "parsers/base/memory.h"
#include "parsers/base/pool.h"
#include "parsers/base/random.h"
#include "scanner/cache/ancestors.h"

enum { BUCKETS = 1 << 17 };

/* A query that the client has yet to answer. Its name points into the first waiter's memory. */
struct pending_query {
    struct store_key key;
    struct pending_query *next;   /* In its bucket. */
    struct pending_query **place; /* The pointer that leads to it there. */
    struct waiter *waiters;
    struct waiter **waiters_end;
    size_t later_waiters;
    size_t from_below; /* How many waiters have climbed to it. */
    usec asked_at;
    struct query query;

    /* For an ancestor that has failed. During a pause its failure is in the store. */
    unsigned attempts;
    usec paused_until;
    struct link link;
};

struct cache {
    struct client *client;
    struct store *store;
    struct cache_stats *stats;
    uint64_t seed; /* Random, so that no list of names can be made to collide. */
    struct pool pending_pool;
    struct list paused;
    struct ancestors ancestors;
    struct pending_query *pending[BUCKETS];
};

static struct store_key key_of(const struct cache *cache, struct span name, enum dns_type type)
{
    uint64_t hash = XXH3_64bits_withSeed(name.data, name.size, cache->seed + type);
    return (struct store_key){.name = name, .type = (uint16_t)type, .hash = (uint32_t)hash};
}

/* Where the pending query for `key` is linked, or would be. */
static struct pending_query **find_pending(struct cache *cache, const struct store_key *key)
{
    struct pending_query **place = &cache->pending[key->hash % BUCKETS];
    while (*place && !((*place)->key.hash == key->hash && (*place)->key.type == key->type &&
                       span_equal((*place)->key.name, key->name)))
        place = &(*place)->next;
    return place;
}

static enum ancestor_step review(struct cache *cache, const struct pending_query *pending,
                                 const struct answer *answer)
{
    return ancestors_review(&cache->ancestors, &pending->key, answer, pending->from_below,
                            client_now(cache->client) - pending->asked_at);
}

static void deliver(struct cache *cache, struct pending_query *pending, const struct answer *answer)
{
    struct waiter *waiter = pending->waiters;
    *pending->place = pending->next;
    if (pending->next)
        pending->next->place = pending->place;
    pool_give(&cache->pending_pool, pending);
    while (waiter) {
        struct waiter *next = waiter->next; /* It may go on to wait for another name. */
        waiter->answered(waiter, answer);
        waiter = next;
    }
}

static void on_answer(void *context, struct query *query, const struct answer *answer)
{
    struct cache *cache = context;
    struct pending_query *pending = CONTAINER_OF(query, struct pending_query, query);
    usec now = client_now(cache->client);
    struct answer with_all_attempts;
    if (answer->failed) {
        pending->attempts += answer->failure.attempts;
        with_all_attempts = *answer;
        with_all_attempts.failure.attempts =
            (uint16_t)(pending->attempts < UINT16_MAX ? pending->attempts : UINT16_MAX);
        answer = &with_all_attempts;
    }
    enum ancestor_step step = review(cache, pending, answer);
    if (step != ANCESTOR_ASK_AGAIN)
        cache->stats->evictions +=
            store_put(cache->store, &pending->key, answer, pending->later_waiters, now);
    if (step == ANCESTOR_DELIVER) {
        deliver(cache, pending, answer);
    } else {
        pending->paused_until = now + ANCESTOR_PAUSE;
        list_append(&cache->paused, &pending->link);
    }
}

void cache_work(struct cache *cache)
{
    usec now = client_now(cache->client);
    for (struct link *first; (first = list_first(&cache->paused));) {
        struct pending_query *pending = CONTAINER_OF(first, struct pending_query, link);
        struct answer held;
        if (pending->paused_until > now)
            break;
        list_remove(&cache->paused, first);
        if (store_get(cache->store, &pending->key, now, &held) &&
            review(cache, pending, &held) == ANCESTOR_DELIVER) {
            deliver(cache, pending, &held);
        } else {
            store_forget(cache->store, &pending->key);
            client_ask(cache->client, &pending->query, pending->key.name, pending->key.type);
        }
    }
}

void cache_prefetch(struct cache *cache, struct span name, enum dns_type type)
{
    struct store_key key = key_of(cache, name, type);
    store_prefetch(cache->store, &key);
    __builtin_prefetch(&cache->pending[key.hash % BUCKETS]);
}

bool cache_peek(struct cache *cache, struct span name, enum dns_type type, struct answer *answer)
{
    struct store_key key = key_of(cache, name, type);
    return store_get(cache->store, &key, client_now(cache->client), answer);
}

/* Whether a row that has climbed to a cached failure is to wait until the name is asked again. */
static bool waits_for_retry(struct cache *cache, const struct store_key *key,
                            const struct answer *failure)
{
    if (*find_pending(cache, key))
        return true;
    bool is_asked_again = ancestors_count_row(&cache->ancestors, key, failure);
    if (is_asked_again)
        store_forget(cache->store, key);
    return is_asked_again;
}

bool cache_get(struct cache *cache, struct span name, enum dns_type type, struct waiter *waiter,
               struct answer *answer)
{
    struct store_key key = key_of(cache, name, type);
    if (store_get(cache->store, &key, client_now(cache->client), answer) &&
        !(answer->failed && waiter->from_below && waits_for_retry(cache, &key, answer))) {
        cache->stats->hits++;
        return true;
    }
    struct pending_query **place = find_pending(cache, &key), *pending = *place;
    if (pending) {
        cache->stats->waits++;
        pending->later_waiters++;
        if (waiter->row < pending->query.row)
            client_promote(cache->client, &pending->query, waiter->row);
    } else {
        cache->stats->misses++;
        pending = *place = pool_take(&cache->pending_pool);
        pending->key = key;
        pending->next = NULL;
        pending->place = place;
        pending->waiters_end = &pending->waiters;
        pending->later_waiters = pending->from_below = pending->attempts = 0;
        pending->asked_at = client_now(cache->client);
        pending->query.row = waiter->row;
        pending->query.name_servers = waiter->name_servers;
        client_ask(cache->client, &pending->query, name, type);
    }
    pending->from_below += waiter->from_below;
    waiter->next = NULL;
    *pending->waiters_end = waiter;
    pending->waiters_end = &waiter->next;
    return false;
}

void cache_forget(struct cache *cache, struct span name, enum dns_type type)
{
    struct store_key key = key_of(cache, name, type);
    store_forget(cache->store, &key);
}

struct cache *cache_create(struct client *client, struct cache_settings settings,
                           struct cache_stats *stats, struct logger *logger)
{
    struct cache *cache = memory_new(1, sizeof *cache);
    cache->client = client;
    cache->store = store_create(settings.size);
    cache->stats = stats;
    cache->seed = random_u64();
    cache->pending_pool.size = sizeof(struct pending_query);
    list_init(&cache->paused);
    cache->ancestors = (struct ancestors){
        .wait = settings.outage_wait, .perspective = settings.perspective, .logger = logger};
    client_listen(client, on_answer, cache);
    return cache;
}

void cache_destroy(struct cache *cache)
{
    store_destroy(cache->store);
    pool_free(&cache->pending_pool, NULL);
    free(cache);
}
