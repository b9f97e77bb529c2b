/* A context of libunbound, and the forwarder that it asks in place of the network.
 *
 * The forwarder is a socket on loopback. It answers at once, from the evidence of the validation
 * jobs that are under way, and only to the sockets of this thread's contexts. */
#pragma once

#include "scanner/dns/validator/unbound_context.h"
#include "scanner/dns/validator/unbound_events.h"
#include "scanner/dns/validator/validation_job.h"

struct forwarder;

/* Validation jobs go to `ended` as they end. NULL with a fault. */
struct forwarder *forwarder_open(struct unbound_config *config, struct events *events,
                                 struct list *ended, struct fault *fault);

/* Those under way end as SECURITY_UNKNOWN. Not from a callback of the session's own loop. */
void forwarder_close(struct forwarder *forwarder);

void forwarder_ask(struct forwarder *forwarder, struct validation_job *job);
