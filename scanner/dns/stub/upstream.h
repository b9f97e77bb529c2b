/* The interface through which the stub sends single queries to one resolver.
 *
 * resolver_sockets.c implements it, and so do the simulations in the tests. */
#pragma once

#include "scanner/dns/transport/exchange.h"

/* The first member of each upstream's own struct. */
struct upstream {
    /* Whether it can take this exchange now. It is advice: sending works anyway. */
    bool (*has_room)(struct upstream *upstream, const struct exchange *exchange);

    /* Queues the query. Returns 0, or an errno value if the exchange did not begin. */
    int (*send)(struct upstream *upstream, struct exchange *exchange);

    /* Queues the query of an exchange once more, and starts its timeout anew. A reply to either
     * ends it. False over TCP, where no query is lost. */
    bool (*repeat)(struct upstream *upstream, struct exchange *exchange);

    /* Sends the queued queries. It may end exchanges. */
    void (*flush)(struct upstream *upstream);

    /* Ends each exchange whose time was up at `now`. Called at least every 10 ms. */
    void (*expire)(struct upstream *upstream, usec now);

    /* Exchanges under way are forgotten, and need not exist any more. */
    void (*destroy)(struct upstream *upstream);

    bool only_tcp;
};
