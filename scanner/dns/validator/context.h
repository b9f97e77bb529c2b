/* Contexts of libunbound, set up for a scan. docs/iterative.md gives the reason for each setting.
 */
#pragma once

#include <pthread.h>
#include <unbound-event.h>

#include "scanner/dns/root.h"
#include "scanner/dns/settings.h"

/* What all contexts are made from. */
struct recipe {
    struct root root;
    const char *unbound_conf;
    unsigned ports; /* For each context. */
    bool use_ipv6;
    bool minimise;

    /* libunbound's log and its parser of settings are global. */
    pthread_mutex_t lock;
    bool proven; /* A context has been made, so the log may hold other threads' lines. */
};

/* Reads and checks the user's files, and shares the open files that the process may have among
 * `contexts`. Call recipe_free() whatever this returns. */
bool recipe_init(struct recipe *recipe, const struct dns_settings *settings, unsigned contexts,
                 struct fault *fault);
void recipe_free(struct recipe *recipe);

/* A context that is ready for ub_resolve_event(), or NULL. Sends nothing. */
struct ub_ctx *context_create(struct recipe *recipe, struct ub_event_base *events,
                              struct fault *fault);

/* Calls back each look-up that is under way, with SERVFAIL. */
void context_destroy(struct recipe *recipe, struct ub_ctx *context);
