/* A client and a cache for each of a job's perspectives. */
#pragma once

#include "scanner/cache/cache.h"
#include "scanner/dns/client/perspective_outage.h"

struct perspective_client {
    struct dns_settings settings;
    struct client *client;
    struct cache *cache;
    struct perspective_stats *stats; /* Of a remote one. */
};

struct clients {
    struct network network;
    const struct perspective_list *perspectives; /* The remote ones. */
    struct perspective_client *items;            /* The primary's, and then theirs. */
    size_t count;
    struct perspective_outage outage;
};

/* Once open, they must not move. Call clients_close() whatever this returns. */
bool clients_open(struct clients *clients, struct event_base *loop, const struct dns_settings *dns,
                  const struct perspective_list *perspectives, size_t cache_size,
                  struct dns_stats *stats, struct logger *logger, struct fault *fault);
void clients_close(struct clients *clients);

/* As client_work(), for all of them. False if the job cannot go on, for want of resolvers. */
bool clients_work(struct clients *clients, usec *pause, struct fault *fault);

/* The longest of their backlogs. */
size_t clients_backlog(const struct clients *clients);
