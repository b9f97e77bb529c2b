/* A thread that has a context of libunbound, and checks proofs. Inquiries go to it and come back in
 * batches. */
#pragma once

#include "scanner/dns/validator/session.h"

/* Writes to the eventfd `wake_fd` when it has inquiries to collect. NULL with a fault. */
struct lane *lane_create(struct recipe *recipe, int wake_fd, struct fault *fault);

/* Inquiries that it has must still exist, and are not handed back. */
void lane_destroy(struct lane *lane);

/* Takes all of `inquiries`. */
void lane_give(struct lane *lane, struct list *inquiries);

/* Appends the inquiries that have ended. */
void lane_collect(struct lane *lane, struct list *ended);
