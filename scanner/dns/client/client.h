/* The interface for resolving a name, which the stub and the iterator both implement.
 *
 * `stub/` asks resolvers, and `iterator/` follows referrals from the root. Neither fails a name for
 * an overload or an outage. */
#pragma once

#include "parsers/base/list.h"
#include "parsers/base/log.h"
#include "parsers/dns/query.h"
#include "parsers/model/dns_stats.h"
#include "scanner/dns/answer.h"
#include "scanner/dns/client/network.h"
#include "scanner/dns/settings.h"

/* The caller's memory. It stays in place from client_ask() until the answer. */
struct query {
    struct question question;
    uint64_t row; /* The number of the oldest row that waits for it. The caller sets this. */
    /* May be empty. A zone file says that the name is an unsigned zone with these name servers.
     * They are plain names with spaces between them. The caller sets this. */
    struct span name_servers;
    void *work; /* For the engine, and NULL once the query is answered. */
};

/* Gets each query's answer, which is valid during the call. It may ask for more. */
typedef void client_listener(void *context, struct query *query, const struct answer *answer);

/* The first member of each engine's own struct. */
struct client {
    const struct engine *engine;
    struct network *network;
    client_listener *listener;
    void *context;

    /* The engine keeps these up to date, for anyone to read. */
    bool started;             /* It has passed its test, and takes queries. */
    bool validates;           /* Known once it has started. */
    bool is_down;             /* Nothing answers, and not because tests are still under way. */
    const char *last_error;   /* A phrase that says what was last wrong. */
    size_t backlog;           /* Queries that it cannot begin yet, so that more are of no use. */
    struct span trust_anchor; /* Its records, one on each line; none if a resolver validates. */
};

/* See the functions below. */
struct engine {
    void (*ask)(struct client *client, struct query *query);
    usec (*work)(struct client *client);
    bool (*check)(struct client *client, struct fault *fault);
    void (*fail_waiting)(struct client *client);
    void (*destroy)(struct client *client);
    void (*promote)(struct query *query); /* NULL if it keeps no long queues. */
};

static inline void client_listen(struct client *client, client_listener *listener, void *context)
{
    client->listener = listener;
    client->context = context;
}

/* Queues a query, and never answers it before it returns. `name` stays in place until then. */
static inline void client_ask(struct client *client, struct query *query, struct span name,
                              enum dns_type type)
{
    query->question = (struct question){name, type};
    query->work = NULL;
    client->engine->ask(client, query);
}

/* An older row now waits for the query too, so it takes that row's place in every queue. */
static inline void client_promote(struct client *client, struct query *query, uint64_t row)
{
    query->row = row;
    if (client->engine->promote)
        client->engine->promote(query);
}

/* Sends what can be sent and ends what has timed out; call it after each turn of the event loop.
 * Returns how long the next call can wait, unless a reply comes. */
static inline usec client_work(struct client *client)
{
    return client->engine->work(client);
}

/* False, with a fault, if it has failed its test, or an outage has gone on too long. */
static inline bool client_check(struct client *client, struct fault *fault)
{
    return client->engine->check(client, fault);
}

/* Fails the queries that wait while it is down, for a remote perspective. */
static inline void client_fail_waiting(struct client *client)
{
    client->engine->fail_waiting(client);
}

/* Queries that are under way are forgotten. */
static inline void client_destroy(struct client *client)
{
    client->engine->destroy(client);
}

/* The time as of the latest batch of work. */
static inline usec client_now(const struct client *client)
{
    return client->network->now;
}

/* An engine calls this to deliver an answer. */
static inline void client_answer(struct client *client, struct query *query,
                                 const struct answer *answer)
{
    query->work = NULL;
    client->listener(client->context, query, answer);
}

/* The versions of the libraries that the program runs with. */
const char *client_cares_version(void);
const char *client_unbound_version(void);
