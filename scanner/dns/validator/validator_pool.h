/* Starts the validator threads, and delivers their finished jobs on the main event loop. */
#pragma once

#include "scanner/dns/validator/validator_thread.h"

struct validator_outbox {
    struct validator_thread *validator;
    struct list outbox; /* Jobs that wait for the next validator_thread_give(). */
};

/* Zero it, and set `ended` and `context` before a job is submitted. It must not move. */
struct validator_pool {
    void (*ended)(void *context, struct validation_job *job); /* Called from the event loop. */
    void *context;

    struct unbound_config config;
    struct validator_outbox *outboxes;
    size_t count;
    struct event *wake;
};

/* Starts as many threads as --threads says, or none if there is no trust anchor. Call
 * validator_pool_close() whatever this returns. */
bool validator_pool_open(struct validator_pool *validators, struct event_base *loop,
                         const struct dns_settings *settings, struct fault *fault);
void validator_pool_close(struct validator_pool *validators);
