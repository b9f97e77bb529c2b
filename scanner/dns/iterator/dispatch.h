/* Decides when a query may go, and sends it or a probe.
 *
 * A query passes up to four gates at once: those of its domain, its operator, its address and the
 * whole job. Its look-up waits in the queue of one that is shut, where it holds up no other. */
#pragma once

#include "parsers/base/pool.h"
#include "scanner/dns/iterator/carrier.h"
#include "scanner/dns/iterator/observer.h"

/* Set the first five and the observer's console, and call dispatch_init(). It must not move. */
struct dispatch {
    struct network *network;
    const struct dns_settings *settings;
    struct figures *figures;
    struct resolver_figures *counts;
    struct carrier *carrier;

    struct agenda agenda;
    struct list open_gates; /* That someone waits at. They take turns. */
    struct pool attempts;
    size_t unended;
    size_t load; /* What counts against --concurrency. */

    struct gate gate; /* For --rate, and whatever else holds up the whole job. */
    struct observer observer;
    struct server *root; /* Held, for probes of the network. NULL until the job has started. */
};

void dispatch_init(struct dispatch *dispatch);

/* Attempts are forgotten. Call it while the servers still exist. */
void dispatch_free(struct dispatch *dispatch);

/* A gate that keeps a query from going now, or NULL. */
struct gate *dispatch_obstacle(struct dispatch *dispatch, const struct route *route);

/* `waiter` rings when it is worth trying again. It must hold what the gate belongs to. */
void dispatch_park(struct dispatch *dispatch, struct gate *gate, struct wakeup *waiter,
                   bool is_urgent);

/* `form` has the question, whose name is copied, and how to ask. `round` counts the earlier tries
 * at that server. Set the attempt's `report`, which is never called from here. */
struct attempt *dispatch_send(struct dispatch *dispatch, const struct route *route,
                              const struct exchange *form, unsigned round);

/* Rings what is ready, and serves the gates. Returns whether more queries could go. */
bool dispatch_run(struct dispatch *dispatch);

/* How long a query would wait at the gate. */
usec dispatch_wait_at(const struct dispatch *dispatch, const struct gate *gate);

/* Whether the party has answered a query that was sent after `time`. If not, it is probed. */
bool dispatch_vouches(struct dispatch *dispatch, struct party *party, usec time);

/* Sends a probe to a party that has stopped, if one is due. */
void dispatch_watch(struct dispatch *dispatch, struct party *party);

/* An overdue attempt's question has been answered. It was lost, unless its reply still comes. */
void dispatch_suspect(struct attempt *attempt);
