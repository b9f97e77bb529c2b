/* The resolvers of a client, and which of them are in use. */
#pragma once

#include "output/status/figures.h"
#include "scanner/dns/settings.h"
#include "scanner/dns/stub/prober.h"

struct resolver {
    struct upstream *upstream;
    struct health health;
    struct pacer pacer;
    struct prober prober;
    struct resolver_figures *figures;
    bool in_use;
    bool reported; /* Whether the user has been told that it is not. */

    /* The client's queries. */
    struct list next_udp; /* To be asked again, here. */
    struct list next_tcp;
    struct list repeated; /* In flight twice, oldest first. */
    struct list failed;   /* Out of tries, and waiting for the resolver to be vouched for. */
};

struct roster {
    struct resolver *resolvers;
    size_t count;
    size_t in_use;
    bool tested;     /* Whether it is known which resolvers to start with. */
    bool started;    /* Whether any has been in use. */
    bool validating; /* Once one resolver validates, only those that do are used. */
    struct loss_history loss;
    usec worked_at; /* When one was last in use. */
    const struct dns_settings *settings;
};

/* Makes the upstream for the resolver `index` of `settings`. NULL with a fault. */
typedef struct upstream *upstream_opener(struct network *network,
                                         const struct dns_settings *settings, size_t index,
                                         struct fault *fault);

/* Call roster_free() whatever this returns. */
bool roster_init(struct roster *roster, const struct dns_settings *settings, upstream_opener *open,
                 struct network *network, struct figures *figures, struct fault *fault);
void roster_free(struct roster *roster);

/* Takes resolvers into and out of use as their health changes. */
void roster_review(struct roster *roster, usec now);

/* Whether no resolver is in use, and not because the tests are still under way. */
static inline bool roster_is_down(const struct roster *roster)
{
    return roster->tested && roster->in_use == 0;
}

/* Whether --strict cannot rest on this resolver: an answer may be as old as its cache allows, and
 * only the TTLs that it gives show what that is. */
bool roster_finds_stale(const struct roster *roster, const struct resolver *resolver);

/* The first resolver in use after `resolver`, which may be that one again. NULL if none is. */
struct resolver *roster_after(const struct roster *roster, const struct resolver *resolver);
