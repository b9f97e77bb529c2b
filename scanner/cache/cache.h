/* Asks each name once: its answer is kept for its TTL, and whoever needs a name that is in flight
 * waits for that query. */
#pragma once

#include "scanner/dns/client/client.h"

struct waiter {
    /* The answer is valid during the call, which may use the cache. */
    void (*answered)(struct waiter *waiter, const struct answer *answer);
    uint64_t row;    /* The number of its row. Queries of older rows are sent first. */
    bool from_below; /* It has climbed to the name from a longer one; see ancestors.h. */
    struct waiter *next;
};

struct cache;

struct cache_settings {
    size_t size; /* In bytes. */
    usec outage_wait;
    const char *perspective; /* The id of a remote one, or NULL. */
};

/* Becomes the client's listener. */
struct cache *cache_create(struct client *client, struct cache_settings settings,
                           struct cache_stats *stats, struct logger *logger);

/* Waiters are forgotten. */
void cache_destroy(struct cache *cache);

/* Goes on with the failed ancestors whose pause is over. Call it before client_work(). */
void cache_work(struct cache *cache);

/* Makes a cache_get() that follows shortly faster. */
void cache_foresee(struct cache *cache, struct span name, enum dns_type type);

/* Looks without asking. The answer's spans are valid until the client next works. */
bool cache_peek(struct cache *cache, struct span name, enum dns_type type, struct answer *answer);

/* As cache_peek(), but if it returns false, `waiter` gets the answer later. Until then `name` must
 * stay in place. */
bool cache_get(struct cache *cache, struct span name, enum dns_type type, struct waiter *waiter,
               struct answer *answer);

/* Whoever next needs the name gets an answer that has yet to arrive. */
void cache_forget(struct cache *cache, struct span name, enum dns_type type);
