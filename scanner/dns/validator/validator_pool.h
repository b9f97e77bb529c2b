/* The validator threads of an engine, as the event loop's thread sees them. */
#pragma once

#include "scanner/dns/validator/validator_thread.h"

struct validator_outbox {
    struct validator_thread *validator;
    struct list outbox; /* For validator_thread_give(). */
};

/* Set the first two, and zero the rest. It must not move. */
struct validator_pool {
    void (*ended)(void *context, struct validation_job *job); /* Called from the event loop. */
    void *context;

    struct unbound_config config;
    struct validator_outbox *posts;
    size_t count;
    struct event *wake;
};

/* As many as --threads says, or none if they would have nothing to do. Call validator_pool_close()
 * whatever this returns. */
bool validator_pool_open(struct validator_pool *validators, struct event_base *loop,
                         const struct dns_settings *settings, struct fault *fault);
void validator_pool_close(struct validator_pool *validators);
