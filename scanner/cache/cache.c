#include "scanner/cache/cache.h"

#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"
#include "parsers/base/pool.h"
#include "parsers/base/random.h"
#include "scanner/cache/store.h"

enum { BUCKETS = 1 << 15 };

/* A name in flight. Its text is the first waiter's. */
struct flight {
    struct store_key key;
    struct flight *next;
    struct waiter *waiters;
    struct waiter **waiters_end;
    size_t latecomers;
    struct query query;
};

struct cache {
    struct client *client;
    struct store *store;
    struct cache_figures *figures;
    uint64_t seed; /* Random, so that no list of names can be made to collide. */
    struct pool flight_pool;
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

static void on_answer(void *context, struct query *query, const struct answer *answer)
{
    struct cache *cache = context;
    struct flight *flight = CONTAINER_OF(query, struct flight, query);
    struct waiter *waiter = flight->waiters;
    cache->figures->evictions += store_put(cache->store, &flight->key, answer, flight->latecomers,
                                           client_now(cache->client));
    *find_flight(cache, &flight->key) = flight->next;
    pool_give(&cache->flight_pool, flight);

    while (waiter) {
        struct waiter *next = waiter->next; /* It may go on to wait for another name. */
        waiter->answered(waiter, answer);
        waiter = next;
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

bool cache_get(struct cache *cache, struct span name, enum dns_type type, struct waiter *waiter,
               struct answer *answer)
{
    struct store_key key = key_of(cache, name, type);
    if (store_get(cache->store, &key, client_now(cache->client), answer)) {
        cache->figures->hits++;
        return true;
    }
    struct flight **place = find_flight(cache, &key), *flight = *place;
    if (flight) {
        cache->figures->waits++;
        flight->latecomers++;
    } else {
        cache->figures->misses++;
        flight = *place = pool_take(&cache->flight_pool);
        flight->key = key;
        flight->next = NULL;
        flight->waiters_end = &flight->waiters;
        flight->latecomers = 0;
        client_ask(cache->client, &flight->query, name, type);
    }
    waiter->next = NULL;
    *flight->waiters_end = waiter;
    flight->waiters_end = &waiter->next;
    return false;
}

struct cache *cache_create(struct client *client, size_t size, struct cache_figures *figures)
{
    struct cache *cache = memory_new(1, sizeof *cache);
    cache->client = client;
    cache->store = store_create(size);
    cache->figures = figures;
    cache->seed = random_u64();
    cache->flight_pool.size = sizeof(struct flight);
    client_listen(client, on_answer, cache);
    return cache;
}

void cache_destroy(struct cache *cache)
{
    store_destroy(cache->store);
    pool_free(&cache->flight_pool, NULL);
    free(cache);
}
