/* A thread that runs validation jobs: it checks proofs, and has a libunbound context of its own.
 * Jobs go to it and come back in batches. */
#pragma once

#include "scanner/dns/validator/forwarder.h"

/* The thread writes to the eventfd `wake_fd` when jobs have finished. Returns NULL and sets `fault`
 * on failure. */
struct validator_thread *validator_thread_create(struct unbound_config *config, int wake_fd,
                                                 struct fault *fault);

/* Jobs that were given and not collected must still exist. They are not returned. */
void validator_thread_destroy(struct validator_thread *validator);

/* Moves all of `jobs` to the thread. */
void validator_thread_give(struct validator_thread *validator, struct list *jobs);

/* Moves the finished jobs to the end of `finished`. */
void validator_thread_collect(struct validator_thread *validator, struct list *finished);
