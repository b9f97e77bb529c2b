/* A thread that has a context of libunbound, and checks proofs. Validation jobs go to it and come
 * back in batches. */
#pragma once

#include "scanner/dns/validator/forwarder.h"

/* Writes to the eventfd `wake_fd` when it has validation jobs to collect. NULL with a fault. */
struct validator_thread *validator_thread_create(struct unbound_config *config, int wake_fd,
                                                 struct fault *fault);

/* Validation jobs that it has must still exist, and are not handed back. */
void validator_thread_destroy(struct validator_thread *validator);

/* Takes all of `jobs`. */
void validator_thread_give(struct validator_thread *validator, struct list *jobs);

/* Appends the validation jobs that have ended. */
void validator_thread_collect(struct validator_thread *validator, struct list *ended);
