/* Owns a libunbound context, and the forwarder that libunbound queries in place of the network.
 *
 * The forwarder is a UDP socket on loopback. It answers at once, with the replies that the running
 * validation jobs hold. It ignores every sender but libunbound in the same thread. */
#pragma once

#include "scanner/dns/validator/unbound_context.h"
#include "scanner/dns/validator/unbound_events.h"
#include "scanner/dns/validator/validation_job.h"

struct forwarder;

/* Finished jobs are appended to `finished`. Returns NULL and sets `fault` on failure. */
struct forwarder *forwarder_open(struct unbound_config *config, struct events *events,
                                 struct list *finished, struct fault *fault);

/* Running jobs finish as SECURITY_UNKNOWN. Do not call it from a callback of the event loop. */
void forwarder_close(struct forwarder *forwarder);

/* Starts the job. If libunbound has the result cached, the job is finished on return. */
void forwarder_validate(struct forwarder *forwarder, struct validation_job *job);
