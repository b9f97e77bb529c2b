/* Decides when a query may go, and sends it or a probe.
 *
 * A query passes up to four rate queues at once: those of its domain, its operator, its address and
 * the whole job. Its look-up waits in the queue of one that is shut, where it holds up no other. */
#pragma once

#include "parsers/base/pool.h"
#include "scanner/dns/iterator/server_monitor.h"
#include "scanner/dns/iterator/socket_pool.h"

/* Set the first five and the server monitor's logger, and call dispatch_init(). It must not move.
 */
struct dispatch {
    struct network *network;
    const struct dns_settings *settings;
    struct dns_stats *stats;
    struct resolver_stats *counts;
    struct socket_pool *socket_pool;

    struct timer_wheel timers;
    struct list open_queues; /* That someone waits at. They take turns. */
    struct pool attempts;
    size_t outstanding;
    size_t load; /* What counts against --concurrency. */

    struct rate_queue queue; /* For --rate, and whatever else holds up the whole job. */
    struct server_monitor monitor;
    struct server *root; /* Held, for probes of the network. NULL until the job has started. */
};

void dispatch_init(struct dispatch *dispatch);

/* Attempts are forgotten. Call it while the servers still exist. */
void dispatch_free(struct dispatch *dispatch);

/* NULL if a query may go on this route now. Otherwise returns the rate queue in which `waiter` now
 * waits, and calls it back when it is worth trying again. Until then the caller must hold the
 * route's zone, operator and server. */
struct rate_queue *dispatch_wait_for_turn(struct dispatch *dispatch, const struct route *route,
                                          struct wakeup *waiter);

/* `query` has the question, whose name is copied, and how to ask. `round` counts the earlier tries
 * at that server. Set the attempt's `report`, which is never called from here. */
struct attempt *dispatch_send(struct dispatch *dispatch, const struct route *route,
                              const struct exchange *query, unsigned round);

/* Is called back what is ready, and serves the rate queues. Returns whether more queries could go.
 */
bool dispatch_run(struct dispatch *dispatch);

/* How long a query would wait at the rate queue. */
usec dispatch_wait_at(const struct dispatch *dispatch, const struct rate_queue *queue);

/* Whether the address or operator has answered a query that was sent after `time`. If not, it is
 * probed. */
bool dispatch_vouches(struct dispatch *dispatch, struct server_state *state, usec time);

/* Sends a probe to an address or operator that has stopped, if one is due. */
void dispatch_watch(struct dispatch *dispatch, struct server_state *state);

/* An overdue attempt's question has been answered. It was lost, unless its reply still comes. */
void dispatch_suspect(struct attempt *attempt);
