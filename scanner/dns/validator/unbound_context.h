/* Creates libunbound contexts that only validate what a forwarder on loopback gives them. */
#pragma once

#include <pthread.h>
#include <unbound-event.h>

#include "scanner/dns/root.h"
#include "scanner/dns/settings.h"

enum { VALIDATIONS_AT_ONCE = 16 }; /* In a validator thread. */

/* What all contexts are made from. */
struct unbound_config {
    struct root root;
    size_t sockets; /* What the limit on open files leaves for the iterator. */
    bool strict;

    /* libunbound's log and its parser of settings are global. */
    pthread_mutex_t lock;
    bool proven; /* A context has been made, so the log may hold other threads' lines. */
};

/* Reads and checks the user's files, and shares the open files that the process may have among
 * `contexts`. Call unbound_config_free() whatever this returns. */
bool unbound_config_init(struct unbound_config *config, const struct dns_settings *settings,
                         unsigned contexts, struct fault *fault);
void unbound_config_free(struct unbound_config *config);

/* A context that is ready for ub_resolve_event(), or NULL. Sends nothing. `forwarder` is a port
 * on 127.0.0.1. */
struct ub_ctx *unbound_context_create(struct unbound_config *config, struct ub_event_base *events,
                                      uint16_t forwarder, struct fault *fault);

/* Calls back each look-up that is under way, with SERVFAIL. */
void unbound_context_destroy(struct unbound_config *config, struct ub_ctx *context);
