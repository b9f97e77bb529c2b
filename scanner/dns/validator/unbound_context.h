/* Creates libunbound contexts that query only a forwarder on loopback, and validate its replies. */
#pragma once

#include <pthread.h>
#include <unbound-event.h>

#include "scanner/dns/root.h"
#include "scanner/dns/settings.h"

enum { VALIDATIONS_AT_ONCE = 16 }; /* Per validator thread. */

/* The configuration that all contexts share. */
struct unbound_config {
    struct root root;
    size_t sockets; /* How many the iterator may open, given the limit on open files. */
    bool strict;

    /* Held while a context is created or deleted, since libunbound's log and options are global. */
    pthread_mutex_t lock;
    bool has_started; /* A context exists, so errors in the log may be another thread's. */
};

/* Reads the root hints and the trust anchor, and reserves file descriptors for `contexts` contexts.
 * Call unbound_config_free() whatever this returns. */
bool unbound_config_init(struct unbound_config *config, const struct dns_settings *settings,
                         unsigned contexts, struct fault *fault);
void unbound_config_free(struct unbound_config *config);

/* A context that is ready for ub_resolve_event(), or NULL. Sends nothing. `forwarder` is a port
 * on 127.0.0.1. */
struct ub_ctx *unbound_context_create(struct unbound_config *config, struct ub_event_base *events,
                                      uint16_t forwarder, struct fault *fault);

/* The callback of each running look-up gets SERVFAIL. */
void unbound_context_destroy(struct unbound_config *config, struct ub_ctx *context);
