/* A context of libunbound, and the forwarder that it asks in place of the network.
 *
 * The forwarder is a socket on loopback. It answers at once, from the evidence of the inquiries
 * that are under way, and only to the sockets of this thread's contexts. */
#pragma once

#include "scanner/dns/validator/context.h"
#include "scanner/dns/validator/events.h"
#include "scanner/dns/validator/inquiry.h"

struct session;

/* Inquiries go to `ended` as they end. NULL with a fault. */
struct session *session_open(struct recipe *recipe, struct events *events, struct list *ended,
                             struct fault *fault);

/* Those under way end as SECURITY_UNKNOWN. Not from a callback of the session's own loop. */
void session_close(struct session *session);

void session_ask(struct session *session, struct inquiry *inquiry);
