/* Asks the resolvers for names, at their pace, until each is answered or has failed by itself.
 * A name is never failed for a resolver's overload or outage. */
#pragma once

#include "output/status/console.h"
#include "output/status/figures.h"
#include "scanner/dns/client/retry.h"
#include "scanner/dns/control/pacer.h"
#include "scanner/dns/settings.h"

/* Running counts, which may wrap. A rescue is the answer to a retry, and so proves a loss. */
struct answer_counts {
    uint32_t answers;
    uint32_t rescues;
};

/* The caller's memory, and the client's to use from client_ask() until the answer. */
struct query {
    struct exchange exchange;
    struct client *client;
    struct resolver *resolver;
    struct pace_ticket ticket;
    struct retry retry;
    struct link link;
    usec first_sent_at;
    struct answer_counts counts_before;
    usec failed_at;
    bool pardoned; /* It has started afresh once, after a lapse of its resolver. */
};

/* Gets each query's answer, which is valid during the call. It may ask for more. */
typedef void client_listener(void *context, struct query *query, const struct answer *answer);

struct client;

/* Begins to test the resolvers. The arguments must outlive the client; `figures` has an item for
 * each resolver. */
struct client *client_create(struct event_base *loop, const struct dns_settings *settings,
                             struct resolver_figures *figures, struct console *console);

/* Queries that are under way are forgotten. */
void client_destroy(struct client *client);

void client_listen(struct client *client, client_listener *listener, void *context);

/* Queues a query. `name` must stay in place until the answer. SMIMEA is asked over TCP. */
void client_ask(struct client *client, struct query *query, struct span name, enum dns_type type);

/* Sends what can be sent and ends what has timed out; call it after each turn of the event loop.
 * False if the job cannot go on, for want of a resolver. */
bool client_work(struct client *client, struct fault *fault);

/* Whether a resolver has passed its test, and whether those in use validate. */
bool client_has_started(const struct client *client);
bool client_validates(const struct client *client);

/* How many queries wait for their first turn. */
size_t client_backlog(const struct client *client);

/* The time as of the latest batch of work. */
usec client_now(const struct client *client);
