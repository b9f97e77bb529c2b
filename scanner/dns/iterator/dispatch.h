/* Decides when a query may go, and learns from how it ends.
 *
 * A query passes up to four gates at once: those of its domain, its operator, its address and the
 * whole job. Its look-up waits in the queue of one that is shut, where it holds up no other. */
#pragma once

#include "output/status/console.h"
#include "parsers/base/pool.h"
#include "scanner/dns/iterator/carrier.h"

struct route {
    struct server *server;
    struct firm *firm;
    struct gate *domain; /* Or NULL. */
    bool at_registry;
};

/* One query. The dispatch owns it, and takes it back once it has ended. */
struct attempt {
    struct exchange exchange;
    struct wakeup wakeup;
    struct dispatch *dispatch;
    struct route route; /* Its server and firm are held. A probe may have no firm. */
    struct party *probed;
    usec sent_at;
    int error; /* If it could not be sent. */
    bool is_overdue, is_retry;
    bool is_first; /* On its socket. */
    bool paced_by_server, paced_by_firm;
    char name[NAME_WIRE_MAX];

    /* Called without a result when the reply is overdue, and with one when it has ended. It must
     * not send. Set it to NULL to hear no more. */
    void (*report)(struct attempt *attempt, const struct exchange_result *result);
    void *owner;
    struct attempt *next; /* The owner's. */
};

/* Set the first six, and call dispatch_init(). It must not move. */
struct dispatch {
    struct network *network;
    const struct dns_settings *settings;
    struct figures *figures;
    struct resolver_figures *counts;
    struct console *console;
    struct carrier *carrier;

    struct agenda agenda;
    struct list open_gates; /* That someone waits at. They take turns. */
    struct pool attempts;
    size_t unended;
    size_t load; /* What counts against --concurrency. */

    /* The network as a whole. It counts as answering only on new sockets, which a full NAT denies.
     */
    struct party all;
    struct server *root; /* Held: the one that answered last. NULL until the job has started. */
    usec heard_until;
    /* The share that is lost below registries, and at them. What the network loses shows in both,
     * so each is the measure for the other. */
    float loss[2];
    unsigned loss_samples[2];
    unsigned family_misses[2];
    bool family_has_answered[2];
    bool has_warned;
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

/* A query has failed whose question is now answered. */
void dispatch_note_loss(struct dispatch *dispatch, const struct route *route, usec sent_at,
                        bool was_refused);

/* The same for an attempt that is overdue, if its reply does not come after all. */
void dispatch_suspect(struct attempt *attempt);

/* A query has failed for its name's own sake. A run of those must not keep the pace low. */
void dispatch_note_dead_name(struct dispatch *dispatch, const struct route *route);

bool dispatch_is_down(const struct dispatch *dispatch);
