#include "scanner/cache/cache.h"

#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"
#include "parsers/base/pool.h"
#include "parsers/base/random.h"
#include "scanner/cache/ancestors.h"

enum { BUCKETS = 1 << 15 };

/* A name in flight. Its text is the first waiter's. */
struct flight {
    struct store_key key;
    struct flight *next;
    struct waiter *waiters;
    struct waiter **waiters_end;
    size_t latecomers;
    size_t from_below;
    usec asked_at;
    struct query query;

    /* Of an ancestor that has failed. A failure that is held waits in the store. */
    unsigned attempts;
    usec paused_until;
    struct link link;
};

struct cache {
    struct client *client;
    struct store *store;
    struct cache_stats *stats;
    uint64_t seed; /* Random, so that no list of names can be made to collide. */
    struct pool flight_pool;
    struct list paused;
    struct ancestors ancestors;
    struct flight *flights[BUCKETS];
};

static struct store_key key_of(const struct cache *cache, struct span name, enum dns_type type)
{
    uint64_t hash = XXH3_64bits_withSeed(name.data, name.size, cache->seed + type);
    return (struct store_key){name, (uint16_t)type, (uint32_t)hash};
}

/* Where the flight of `key` is linked, or would be. */
static struct flight **find_flight(struct cache *cache, const struct store_key *key)
{
    struct flight **place = &cache->flights[key->hash % BUCKETS];
    while (*place && !((*place)->key.hash == key->hash && (*place)->key.type == key->type &&
                       span_equal((*place)->key.name, key->name)))
        place = &(*place)->next;
    return place;
}

static enum ancestor_step review(struct cache *cache, const struct flight *flight,
                                 const struct answer *answer)
{
    return ancestors_review(&cache->ancestors, &flight->key, answer, flight->from_below,
                            client_now(cache->client) - flight->asked_at);
}

static void hand_on(struct cache *cache, struct flight *flight, const struct answer *answer)
{
    struct waiter *waiter = flight->waiters;
    *find_flight(cache, &flight->key) = flight->next;
    pool_give(&cache->flight_pool, flight);
    while (waiter) {
        struct waiter *next = waiter->next; /* It may go on to wait for another name. */
        waiter->answered(waiter, answer);
        waiter = next;
    }
}

static void on_answer(void *context, struct query *query, const struct answer *answer)
{
    struct cache *cache = context;
    struct flight *flight = CONTAINER_OF(query, struct flight, query);
    usec now = client_now(cache->client);
    struct answer in_all;
    if (answer->failed) {
        flight->attempts += answer->failure.attempts;
        in_all = *answer;
        in_all.failure.attempts =
            (uint16_t)(flight->attempts < UINT16_MAX ? flight->attempts : UINT16_MAX);
        answer = &in_all;
    }
    enum ancestor_step step = review(cache, flight, answer);
    if (step != ANCESTOR_ASK_AGAIN)
        cache->stats->evictions +=
            store_put(cache->store, &flight->key, answer, flight->latecomers, now);
    if (step == ANCESTOR_HAND_ON) {
        hand_on(cache, flight, answer);
    } else {
        flight->paused_until = now + ANCESTOR_PAUSE;
        list_append(&cache->paused, &flight->link);
    }
}

void cache_work(struct cache *cache)
{
    usec now = client_now(cache->client);
    for (struct link *first; (first = list_first(&cache->paused));) {
        struct flight *flight = CONTAINER_OF(first, struct flight, link);
        struct answer held;
        if (flight->paused_until > now)
            break;
        list_remove(&cache->paused, first);
        if (store_get(cache->store, &flight->key, now, &held) &&
            review(cache, flight, &held) == ANCESTOR_HAND_ON) {
            hand_on(cache, flight, &held);
        } else {
            store_forget(cache->store, &flight->key);
            client_ask(cache->client, &flight->query, flight->key.name, flight->key.type);
        }
    }
}

void cache_foresee(struct cache *cache, struct span name, enum dns_type type)
{
    struct store_key key = key_of(cache, name, type);
    store_foresee(cache->store, &key);
    __builtin_prefetch(&cache->flights[key.hash % BUCKETS]);
}

bool cache_peek(struct cache *cache, struct span name, enum dns_type type, struct answer *answer)
{
    struct store_key key = key_of(cache, name, type);
    return store_get(cache->store, &key, client_now(cache->client), answer);
}

/* Whether a row that has climbed to a cached failure is to wait for a better answer. */
static bool waits_out(struct cache *cache, const struct store_key *key,
                      const struct answer *failure)
{
    if (*find_flight(cache, key))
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
        !(answer->failed && waiter->from_below && waits_out(cache, &key, answer))) {
        cache->stats->hits++;
        return true;
    }
    struct flight **place = find_flight(cache, &key), *flight = *place;
    if (flight) {
        cache->stats->waits++;
        flight->latecomers++;
        if (waiter->row < flight->query.row)
            client_promote(cache->client, &flight->query, waiter->row);
    } else {
        cache->stats->misses++;
        flight = *place = pool_take(&cache->flight_pool);
        flight->key = key;
        flight->next = NULL;
        flight->waiters_end = &flight->waiters;
        flight->latecomers = flight->from_below = flight->attempts = 0;
        flight->asked_at = client_now(cache->client);
        flight->query.row = waiter->row;
        client_ask(cache->client, &flight->query, name, type);
    }
    flight->from_below += waiter->from_below;
    waiter->next = NULL;
    *flight->waiters_end = waiter;
    flight->waiters_end = &waiter->next;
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
    cache->flight_pool.size = sizeof(struct flight);
    list_init(&cache->paused);
    cache->ancestors.wait = settings.outage_wait;
    cache->ancestors.perspective = settings.perspective;
    cache->ancestors.logger = logger;
    client_listen(client, on_answer, cache);
    return cache;
}

void cache_destroy(struct cache *cache)
{
    store_destroy(cache->store);
    pool_free(&cache->flight_pool, NULL);
    free(cache);
}
