/* A client whose queries wait until the test answers them, in any order. */
#pragma once

#include "parsers/dns/rrset.h"
#include "scanner/cache/cache.h"
#include "scanner/cache/store.h"
#include "unit.h"

struct fake_client {
    struct client client;
    struct network network;
    struct cache_stats stats;
    struct logger logger;
    struct cache *cache;
    struct query *waiting[4096];
    size_t count;
};

static inline void fake_ask(struct client *client, struct query *query)
{
    struct fake_client *fake = (struct fake_client *)client;
    assert_true(fake->count < COUNT_OF(fake->waiting));
    fake->waiting[fake->count++] = query;
}

static inline void fake_open(struct fake_client *fake)
{
    static const struct engine engine = {.ask = fake_ask};
    *fake =
        (struct fake_client){.client = {&engine, .network = &fake->network}, .network.now = SECOND};
    fake->cache = cache_create(&fake->client, (struct cache_settings){.size = STORE_SIZE_MIN},
                               &fake->stats, &fake->logger);
}

/* Takes any one of the waiting queries. */
static inline struct query *fake_take(struct fake_client *fake, uint64_t *seed)
{
    size_t index = random_below(seed, fake->count);
    struct query *query = fake->waiting[index];
    fake->waiting[index] = fake->waiting[--fake->count];
    return query;
}

/* An RRset of one `issue` record. */
static inline struct span fake_records(const char *value, struct buffer *rrset)
{
    struct buffer rdata = {0};
    buffer_printf(&rdata, "%c\5issue%s", 0, value);
    rrset->size = 0;
    rrset_add(rrset, buffer_span(&rdata));
    buffer_free(&rdata);
    return buffer_span(rrset);
}
