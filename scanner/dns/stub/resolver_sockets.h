/* The sockets to one resolver, as an implementation of struct upstream.
 *
 * Queries are spread over several source ports, which are replaced regularly. More are opened when
 * their receive buffers could not hold the replies to all queries in flight. */
#pragma once

#include "scanner/dns/settings.h"
#include "scanner/dns/stub/upstream.h"

/* The first two arguments must outlive the upstream. NULL with a fault. */
struct upstream *resolver_sockets_create(struct network *network, const struct address *address,
                                         const struct tls_settings *tls, struct fault *fault);
