/* The cache in front of a client. It keeps each answer for its TTL, and lets all rows that need a
 * name share one query for it. */
#pragma once

#include "scanner/dns/client/client.h"

struct waiter {
    /* The answer is valid during the call, which may use the cache. */
    void (*answered)(struct waiter *waiter, const struct answer *answer);
    uint64_t row;             /* The number of its row. Queries of older rows are sent first. */
    struct span name_servers; /* As in struct query. They stay in place like the name. */
    bool from_below;          /* It has climbed to the name from a longer one; see ancestors.h. */
    struct waiter *next;
};

struct cache;

struct cache_settings {
    size_t size; /* In bytes. */
    usec outage_wait;
    const char *perspective; /* The id of a remote one, or NULL. */
};

/* The cache becomes the client's listener. */
struct cache *cache_create(struct client *client, struct cache_settings settings,
                           struct cache_stats *stats, struct logger *logger);

/* Waiters that are left are not called. */
void cache_destroy(struct cache *cache);

/* Asks again for the failed ancestors whose pause is over, or delivers their failure. Call it
 * before client_work(). */
void cache_work(struct cache *cache);

/* Has the CPU prefetch what a cache_get() of this name will read. */
void cache_prefetch(struct cache *cache, struct span name, enum dns_type type);

/* Returns the cached answer, if any, and sends no query. The answer's spans are valid until the
 * client next works. */
bool cache_peek(struct cache *cache, struct span name, enum dns_type type, struct answer *answer);

/* As cache_peek(), but if it returns false, `waiter` gets the answer later. Until then `name` must
 * stay in place. */
bool cache_get(struct cache *cache, struct span name, enum dns_type type, struct waiter *waiter,
               struct answer *answer);

/* Removes the name's answer, so that the next cache_get() waits for a new one. */
void cache_forget(struct cache *cache, struct span name, enum dns_type type);
