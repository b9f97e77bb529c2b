/* Asks the resolvers for names, at their pace, until each is answered or has failed by itself.
 * A name is never failed for a resolver's overload or outage. All I/O is the engines', and the time
 * is the network's, so a test can put both under its control. */
#pragma once

#include "scanner/dns/client/retry.h"
#include "scanner/dns/client/roster.h"

/* The caller's memory, and the client's to use from client_ask() until the answer. */
struct query {
    struct exchange exchange;
    struct client *client;
    struct resolver *resolver;
    struct pace_ticket ticket;
    struct retry retry;
    struct link link;
    usec failed_at;        /* When the latest attempt failed, or was joined by another. */
    bool is_repeated;      /* It is in its resolver's list of those. */
    struct detour *detour; /* NULL unless it follows an unfinished CNAME chain. */
};

/* Gets each query's answer, which is valid during the call. It may ask for more. */
typedef void client_listener(void *context, struct query *query, const struct answer *answer);

struct client;

/* The arguments must outlive the client, and `figures` must have every resolver already. NULL with
 * a fault. */
struct client *client_create(struct network *network, const struct dns_settings *settings,
                             engine_opener *open, struct figures *figures, struct console *console,
                             struct fault *fault);

/* Queries that are under way are forgotten. */
void client_destroy(struct client *client);

void client_listen(struct client *client, client_listener *listener, void *context);

/* Queues a query. `name` must stay in place until the answer. SMIMEA is asked over TCP. */
void client_ask(struct client *client, struct query *query, struct span name, enum dns_type type);

/* Sends what can be sent and ends what has timed out; call it after each turn of the event loop.
 * Returns how long it can do without another call, unless a reply comes. */
usec client_work(struct client *client);

/* Fails the queries that wait for a resolver, for a job that can do without this client. */
void client_fail_waiting(struct client *client);

const struct roster *client_roster(const struct client *client);

/* How many queries wait for their first turn. */
size_t client_backlog(const struct client *client);

/* The time as of the latest batch of work. */
usec client_now(const struct client *client);
