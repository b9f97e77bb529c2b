/* The resolvers that the user has named, and which of them are healthy enough to be in use. */
#pragma once

#include "parsers/model/dns_stats.h"
#include "scanner/dns/settings.h"
#include "scanner/dns/stub/prober.h"
#include "scanner/dns/stub/unconfirmed.h"

struct resolver {
    struct upstream *upstream;
    struct health health;
    struct pacer pacer;
    struct prober prober;
    struct resolver_stats *stats;
    bool in_use;
    bool reported; /* The user has been told that it is set aside. */

    /* The queries that belong to this resolver. */
    struct list next_udp; /* Retries that wait to be sent. */
    struct list next_tcp;
    struct list repeated; /* In flight twice, oldest first. */
    struct list failed;   /* Out of tries, until a later canary shows that the resolver works. */
    struct unconfirmed unconfirmed;
};

struct resolver_pool {
    struct resolver *resolvers;
    size_t count;
    size_t in_use;
    bool tested;     /* Whether it is known which resolvers to start with. */
    bool started;    /* Whether any has been in use. */
    bool validating; /* Once one resolver validates, only those that do are used. */
    struct loss_history loss;
    usec worked_at; /* When one was last in use. */
    const struct dns_settings *settings;
};

/* Makes the upstream for the resolver `index` of `settings`. NULL with a fault. */
typedef struct upstream *upstream_opener(struct network *network,
                                         const struct dns_settings *settings, size_t index,
                                         struct fault *fault);

/* Call resolver_pool_free() whatever this returns. */
bool resolver_pool_init(struct resolver_pool *pool, const struct dns_settings *settings,
                        upstream_opener *open, struct network *network, struct dns_stats *stats,
                        struct fault *fault);
void resolver_pool_free(struct resolver_pool *pool);

/* Takes resolvers into and out of use as their health changes. */
void resolver_pool_review(struct resolver_pool *pool, usec now);

/* Whether no resolver is in use, and not because the tests are still under way. */
static inline bool resolver_pool_is_down(const struct resolver_pool *pool)
{
    return pool->tested && pool->in_use == 0;
}

/* Whether the resolver caches answers for longer than --strict allows. A client cannot see the age
 * of an answer, so only the TTLs show that. */
bool resolver_pool_finds_stale(const struct resolver_pool *pool, const struct resolver *resolver);

/* The first resolver in use after `resolver`, which may be that one again. NULL if none is. */
struct resolver *resolver_pool_after(const struct resolver_pool *pool,
                                     const struct resolver *resolver);
