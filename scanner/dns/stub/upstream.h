/* An upstream makes single attempts at a name: `ports.c` at a resolver, `embedded.c` in libunbound.
 * Pacing, retries and outages are the stub's, and so are the same for both. */
#pragma once

#include "scanner/dns/transport/exchange.h"

/* Why an upstream is of no use, when it is. */
enum failing {
    FAILING_SILENT, /* It has never answered for the root, */
    FAILING_BOGUS,  /* or finds the root bogus. */
    FAILING_LAX,    /* It does not validate, and must. */
    FAILING_LOST,   /* It has worked, and stopped. */
    FAILING_COUNT,
};

/* The start and the end of the message that ends a job. */
struct complaint {
    const char *what;
    const char *remedy;
};

/* The first member of each upstream's own struct. */
struct upstream {
    /* Whether it can take this exchange now. It is advice: sending works anyway. */
    bool (*has_room)(struct upstream *upstream, const struct exchange *exchange);

    /* Queues the query. Returns 0, or an errno value if the exchange did not begin. */
    int (*send)(struct upstream *upstream, struct exchange *exchange);

    /* Queues the query of an exchange once more, and starts its timeout anew. A reply to either
     * ends it. False, or NULL, where nothing gets lost on the way. */
    bool (*repeat)(struct upstream *upstream, struct exchange *exchange);

    /* Sets going what was queued. It may end exchanges. */
    void (*flush)(struct upstream *upstream);

    /* Ends each exchange whose time was up at `now`. Called at least every 10 ms. */
    void (*expire)(struct upstream *upstream, usec now);

    /* Exchanges under way are forgotten, and need not exist any more. */
    void (*destroy)(struct upstream *upstream);

    usec harmless_latency; /* A queue so short overflows nothing, and makes for larger batches. */
    bool is_daemon; /* It heeds CD, and limits the recursions that a client may have waiting. */
    bool only_tcp;
    const struct complaint *complaints; /* One for each failing. */
};
