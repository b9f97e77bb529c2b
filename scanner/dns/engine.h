/* An engine makes single attempts at a name: `stub/` at a resolver, `iterative/` from the root.
 * Pacing, retries and outages are the client's, and so are the same for both. */
#pragma once

#include <event2/event.h>

#include "parsers/base/clock.h"
#include "parsers/base/list.h"
#include "parsers/dns/query.h"
#include "parsers/dns/reply.h"
#include "scanner/dns/answer.h"

/* What a client shares with its engines. */
struct network {
    struct event_base *loop;
    usec timeout;
    struct reply_parser parser;

    /* The clocks are read for each batch of replies, not for each reply. */
    usec now;
    time_t wall_time;
};

static inline void network_read_clock(struct network *network)
{
    network->now = clock_now();
    network->wall_time = time(NULL);
}

enum ending {
    ENDED_REPLY,
    ENDED_TIMEOUT,
    ENDED_ERROR,
    ENDED_INTERRUPTED, /* Through no fault of this query, as when a connection closes. */
};

struct exchange_result {
    enum ending ending;
    struct network_error error; /* For ENDED_ERROR. */
    struct reply reply;         /* For ENDED_REPLY. */
};

/* One attempt. It and its name stay in place until it has ended. */
struct exchange {
    struct question question;
    bool without_edns;
    bool checking_disabled;
    bool reworded; /* So that no cache of whole packets knows it. */
    bool over_tcp;

    /* Called once, on the loop's thread, and never from send(). It must not send. */
    void (*ended)(struct exchange *exchange, const struct exchange_result *result);

    /* The engine's. */
    usec sent_at;
    struct link link;
    void *carrier;
    uint16_t id;
};

/* The first member of each engine's own struct. */
struct engine {
    /* Whether it can take this exchange now. It is advice: sending works anyway. */
    bool (*has_room)(struct engine *engine, const struct exchange *exchange);

    /* Queues the query. Returns 0, or an errno value if the exchange did not begin. */
    int (*send)(struct engine *engine, struct exchange *exchange);

    /* Queues the query of an exchange once more, and starts its timeout anew. A reply to either
     * ends it. False, or NULL, where nothing gets lost on the way. */
    bool (*repeat)(struct engine *engine, struct exchange *exchange);

    /* Sets going what was queued. It may end exchanges. */
    void (*flush)(struct engine *engine);

    /* Ends each exchange whose time was up at `now`. Called at least every 10 ms. */
    void (*expire)(struct engine *engine, usec now);

    /* Exchanges under way are forgotten, and need not exist any more. */
    void (*destroy)(struct engine *engine);

    usec harmless_latency; /* A queue so short overflows nothing, and makes for larger batches. */
};
