/* The resolvers of a job, and which of them are in use. */
#pragma once

#include "output/status/console.h"
#include "output/status/figures.h"
#include "scanner/dns/control/health.h"
#include "scanner/dns/control/pacer.h"
#include "scanner/dns/settings.h"

struct resolver {
    struct engine *engine;
    struct health health;
    struct pacer pacer;
    struct resolver_figures *figures;
    bool in_use;
    bool reported; /* Whether the user has been told that it is not. */

    /* The client's queries. */
    struct list next_udp; /* To be asked again, here. */
    struct list next_tcp;
    struct list failed; /* Out of tries, and waiting for the resolver to be vouched for. */
};

struct roster {
    struct resolver *resolvers;
    size_t count;
    size_t in_use;
    bool started;    /* Whether any resolver has been in use. */
    bool validating; /* Once one resolver validates, only those that do are used. */

    usec worked_at;
    const struct dns_settings *settings;
    struct console *console;
    struct canaries canaries;
};

/* `figures` has an item for each address. */
void roster_init(struct roster *roster, const struct dns_settings *settings,
                 struct network *network, struct resolver_figures *figures,
                 struct console *console);
void roster_free(struct roster *roster);

/* Takes resolvers into and out of use as their health changes, and tells the user. False if the
 * job cannot start, or if an outage has gone on too long. */
bool roster_review(struct roster *roster, usec now, struct fault *fault);

/* The first resolver in use after `resolver`, which may be that one again. NULL if none is. */
struct resolver *roster_after(const struct roster *roster, const struct resolver *resolver);
