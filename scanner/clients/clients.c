#include "scanner/clients/clients.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "scanner/cache/store.h"
#include "scanner/clients/engine.h"

static void make_remote(struct perspective_client *item, struct perspective *perspective,
                        struct cache_settings *cache, struct dns_stats *stats)
{
    struct dns_settings *settings = &item->settings;
    settings->resolvers = (struct address_list){&perspective->resolver, 1};
    settings->is_remote = true;
    settings->iterative.wanted = settings->must_validate = settings->for_smimea = false;
    cache->size = cache->size / 4 > STORE_SIZE_MIN ? cache->size / 4 : STORE_SIZE_MIN;
    cache->perspective = perspective->id;
    item->stats =
        stats_of_perspective_at(stats, perspective->id, perspective->rir,
                                perspective->resolver.text, perspective->resolver.tls_name);
}

bool clients_open(struct clients *clients, struct event_base *loop, const struct dns_settings *dns,
                  const struct perspective_list *perspectives, size_t cache_size,
                  struct dns_stats *stats, struct logger *logger, struct fault *fault)
{
    *clients = (struct clients){
        .network = {loop, .timeout = dns->timeout},
        .perspectives = perspectives,
        .items = memory_new(1 + perspectives->count, sizeof *clients->items),
        .outage = {perspectives, .logger = logger},
    };
    network_read_clock(&clients->network);
    for (size_t i = 0; i <= perspectives->count; i++) {
        struct perspective_client *item = &clients->items[i];
        struct cache_settings cache = {.size = cache_size, .outage_wait = dns->outage_wait};
        item->settings = *dns;
        if (i > 0)
            make_remote(item, &perspectives->items[i - 1], &cache, stats);
        item->client = engine_open(&clients->network, &item->settings, stats, logger, fault);
        if (!item->client)
            return false;
        item->cache = cache_create(item->client, cache, &stats->cache, logger);
        if (i > 0)
            clients->outage.clients[i - 1] = item->client;
        clients->count++;
    }
    return true;
}

void clients_close(struct clients *clients)
{
    for (size_t i = 0; i < clients->count; i++) {
        client_destroy(clients->items[i].client);
        cache_destroy(clients->items[i].cache);
    }
    reply_parser_free(&clients->network.parser);
    free(clients->items);
}

bool clients_work(struct clients *clients, usec *pause, struct fault *fault)
{
    network_read_clock(&clients->network);
    *pause = SECOND;
    for (size_t i = 0; i < clients->count; i++) {
        cache_work(clients->items[i].cache);
        *pause = usec_min(*pause, client_work(clients->items[i].client));
    }
    return client_check(clients->items->client, fault) &&
           (clients->count == 1 || perspective_outage_review(&clients->outage, fault));
}

size_t clients_backlog(const struct clients *clients)
{
    size_t longest = 0;
    for (size_t i = 0; i < clients->count; i++)
        if (clients->items[i].client->backlog > longest)
            longest = clients->items[i].client->backlog;
    return longest;
}
