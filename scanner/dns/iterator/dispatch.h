/* Decides when each query may be sent, sends it, and probes servers that have stopped answering.
 *
 * A query needs a turn in several rate queues at once: those of its domain, its operator, its
 * address and the whole job. Its look-up waits in the first one that blocks it, so it delays only
 * look-ups that need the same queue. In each queue the oldest row goes first, and a newcomer never
 * overtakes an older waiter. */
#pragma once

#include "parsers/base/pool.h"
#include "scanner/dns/iterator/server_monitor.h"
#include "scanner/dns/iterator/socket_pool.h"

/* It must not move. */
struct dispatch {
    struct network *network;
    const struct dns_settings *settings;
    struct dns_stats *stats;
    struct resolver_stats *counts;
    struct socket_pool *socket_pool;

    struct timer_wheel timers;
    struct list open_queues; /* Rate queues that have waiters and admit a query. They take turns. */
    struct pool attempts;
    size_t outstanding; /* Attempts that have not ended, overdue or not. */
    size_t load;        /* What counts against --concurrency. */
    usec burst_cut_at;  /* When waiters were last put off for a moment, to keep a burst short. */

    struct rate_queue queue; /* For --rate, and whatever else holds up the whole job. */
    struct server_monitor monitor;
    struct server *root; /* Held, for probes of the network. NULL until the job has started. */
};

struct dispatch_options {
    struct network *network;
    const struct dns_settings *settings;
    struct dns_stats *stats;
    struct logger *logger;
    struct socket_pool *socket_pool; /* The dispatch destroys it. */
};

void dispatch_init(struct dispatch *dispatch, struct dispatch_options options);

/* Outstanding attempts are not reported. Call it while the servers still exist. */
void dispatch_free(struct dispatch *dispatch);

/* NULL if a query may go on this route now. Otherwise returns the rate queue in which `waiter` now
 * waits, and calls it back when it is worth trying again. Until then the caller must hold the
 * route's zone, operator and server. */
struct rate_queue *dispatch_wait_for_turn(struct dispatch *dispatch, const struct route *route,
                                          struct wakeup *waiter);

/* Call it once dispatch_wait_for_turn() has returned NULL. `query` has the question, whose name is
 * copied, and how to ask it. `round` counts the earlier tries at that server. The caller then sets
 * the attempt's `report`, which is never called from here. */
struct attempt *dispatch_send(struct dispatch *dispatch, const struct route *route,
                              const struct exchange *query, unsigned round);

/* Runs the wakeups that are ready and the waiters whose turn has come. Returns whether new rows may
 * begin. They may not take the room that older rows can use a moment later, or on a busy machine
 * the rows of the largest registry would fall ever further behind. */
bool dispatch_run(struct dispatch *dispatch);

/* How long a new row's query would wait in the rate queue. */
usec dispatch_wait_at(const struct dispatch *dispatch, const struct rate_queue *queue);

/* Whether the address, operator or network has answered a query that was sent after `time`. If
 * not, it is probed. */
bool dispatch_check_answering(struct dispatch *dispatch, struct server_state *state, usec time);

/* Probes an address or operator that seems to have stopped, if a probe is due. */
void dispatch_probe_if_due(struct dispatch *dispatch, struct server_state *state);

/* Another attempt has answered this overdue attempt's question. It counts as lost unless its own
 * reply comes shortly. */
void dispatch_presume_lost(struct attempt *attempt);
