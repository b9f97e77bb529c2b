/* Asks each name once: its answer is kept for its TTL, and whoever needs a name that is in flight
 * waits for that query. */
#pragma once

#include "scanner/dns/client/client.h"

struct waiter {
    /* The answer is valid during the call, which may use the cache. */
    void (*answered)(struct waiter *waiter, const struct answer *answer);
    struct waiter *next;
};

struct cache;

/* Becomes the client's listener. `size` is in bytes. */
struct cache *cache_create(struct client *client, size_t size, struct cache_figures *figures);

/* Waiters are forgotten. */
void cache_destroy(struct cache *cache);

/* Makes a cache_get() that follows shortly faster. */
void cache_foresee(struct cache *cache, struct span name, enum dns_type type);

/* Looks without asking. The answer's spans are valid until the client next works. */
bool cache_peek(struct cache *cache, struct span name, enum dns_type type, struct answer *answer);

/* As cache_peek(), but if it returns false, `waiter` gets the answer later. Until then `name` must
 * stay in place. */
bool cache_get(struct cache *cache, struct span name, enum dns_type type, struct waiter *waiter,
               struct answer *answer);
