#include "scanner/dns/stub/resolver_pool.h"

#include <stdlib.h>

#include "parsers/base/memory.h"

enum { STRICT_TTL_MAX = 3600 };

/* A queue so short overflows nothing, and makes for larger batches. */
#define HARMLESS_LATENCY (MILLISECOND / 2)

bool resolver_pool_init(struct resolver_pool *pool, const struct dns_settings *settings,
                        upstream_opener *open, struct network *network, struct dns_stats *stats,
                        struct fault *fault)
{
    size_t count = settings->resolvers.count;
    *pool = (struct resolver_pool){.settings = settings};
    pool->loss.slice_time = usec_max(SECOND / 5, settings->timeout / 16);
    pool->resolvers = memory_new(count, sizeof *pool->resolvers);
    for (; pool->count < count; pool->count++) {
        struct resolver *resolver = &pool->resolvers[pool->count];
        if (!(resolver->upstream = open(network, settings, pool->count, fault)))
            return false;
        resolver->stats = stats_of_resolver(stats, dns_resolver_name(settings, pool->count));
        pacer_init(&resolver->pacer, settings->concurrency, HARMLESS_LATENCY);
        resolver->prober = (struct prober){.upstream = resolver->upstream,
                                           .network = network,
                                           .health = &resolver->health,
                                           .pacer = &resolver->pacer,
                                           .loss = &pool->loss,
                                           .over_tcp = settings->for_smimea};
        prober_init(&resolver->prober);
        list_init(&resolver->next_udp);
        list_init(&resolver->next_tcp);
        list_init(&resolver->repeated);
        list_init(&resolver->failed);
    }
    return true;
}

void resolver_pool_free(struct resolver_pool *pool)
{
    for (size_t i = 0; i < pool->count; i++) {
        pool->resolvers[i].upstream->destroy(pool->resolvers[i].upstream);
        prober_free(&pool->resolvers[i].prober);
        unconfirmed_free(&pool->resolvers[i].unconfirmed);
    }
    free(pool->resolvers);
}

/* A remote perspective only corroborates, so --strict asks no more of its resolver than TLS. */
static bool is_strict_primary(const struct resolver_pool *pool)
{
    return pool->settings->strict && !pool->settings->is_remote;
}

bool resolver_pool_finds_stale(const struct resolver_pool *pool, const struct resolver *resolver)
{
    return resolver->prober.longest_ttl > STRICT_TTL_MAX && is_strict_primary(pool) &&
           resolver->prober.validates;
}

/* A retry at a resolver that does not validate would turn a bogus zone into a permit. */
static bool is_usable(const struct resolver_pool *pool, const struct resolver *resolver)
{
    bool must_validate = pool->validating || pool->settings->must_validate;
    return health_is_up(&resolver->health) && (resolver->prober.validates || !must_validate);
}

void resolver_pool_review(struct resolver_pool *pool, usec now)
{
    bool any_untested = false;
    for (size_t i = 0; i < pool->count; i++) {
        struct resolver *resolver = &pool->resolvers[i];
        resolver->stats->validates = resolver->prober.validates;
        pool->validating |= resolver->prober.validates;
        any_untested |= resolver->health.state == HEALTH_UNTESTED;
    }
    /* A resolver that does not validate has to wait until all others have been tested. */
    pool->tested |= pool->validating || !any_untested;
    pool->in_use = 0;
    for (size_t i = 0; pool->tested && i < pool->count; i++) {
        struct resolver *resolver = &pool->resolvers[i];
        pool->in_use += resolver->in_use = is_usable(pool, resolver);
    }
    if (pool->in_use > 0) {
        pool->started = true;
        pool->worked_at = now;
    }
}

struct resolver *resolver_pool_after(const struct resolver_pool *pool,
                                     const struct resolver *resolver)
{
    size_t place = (size_t)(resolver - pool->resolvers);
    for (size_t step = 1; step <= pool->count; step++)
        if (pool->resolvers[(place + step) % pool->count].in_use)
            return &pool->resolvers[(place + step) % pool->count];
    return NULL;
}
