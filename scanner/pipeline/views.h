/* A job's views of the DNS: the primary one, and one for each remote perspective. Each has its own
 * client and cache. A remote that is down fails its queries at once, as long as the others can make
 * a quorum. Otherwise rows wait, as in any outage. */
#pragma once

#include "scanner/cache/cache.h"

struct dns_view {
    struct dns_settings settings;
    struct client *client;
    struct cache *cache;
    struct resolver_figures *figures; /* Of a remote. */
    bool reported;                    /* Whether the user has been told that it never worked. */
};

struct views {
    struct network network;
    const struct perspective_list *remotes;
    struct console *console;
    struct dns_view *items; /* The primary first. */
    size_t count;
};

/* Open views must not move. Call views_close() whatever this returns. */
bool views_open(struct views *views, struct event_base *loop, const struct dns_settings *dns,
                const struct perspective_list *remotes, size_t cache_size, struct figures *figures,
                struct console *console, struct fault *fault);
void views_close(struct views *views);

/* As client_work(), for all of them. False if the job cannot go on, for want of resolvers. */
bool views_work(struct views *views, usec *pause, struct fault *fault);

/* The longest of their backlogs. */
size_t views_backlog(const struct views *views);
