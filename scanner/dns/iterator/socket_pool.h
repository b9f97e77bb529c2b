/* The sockets that carry the iterator's queries, behind an interface that tests can simulate. */
#pragma once

#include "scanner/dns/iterator/servers.h"
#include "scanner/dns/transport/exchange.h"

struct socket_pool {
    /* Whether it can take a query for any server. */
    bool (*has_room)(struct socket_pool *socket_pool);

    /* Queues the query, and later ends the exchange, after --timeout at the latest. Returns 0, or
     * an errno value if it did not begin. Set `*is_first` to get a new socket. It is also set
     * whenever the query is the first on its socket. */
    int (*send)(struct socket_pool *socket_pool, struct server *server, struct exchange *exchange,
                bool *is_first);

    /* Sends the queued queries, and ends those that had timed out at `heard_until`. */
    void (*flush)(struct socket_pool *socket_pool, usec heard_until);

    /* Exchanges under way are forgotten. */
    void (*destroy)(struct socket_pool *socket_pool);
};

/* It has at most `sockets` open. NULL with a fault. */
typedef struct socket_pool *socket_pool_opener(struct network *network,
                                               const struct dns_settings *settings, size_t sockets,
                                               struct fault *fault);

/* With real sockets. Each talks to one address, from a random port, for about two seconds. Under
 * --strict each query has its own (RFC 5452 section 9.2). */
socket_pool_opener socket_pool_open;
