/* The engine that asks recursive resolvers.
 *
 * It retries a name until that is answered, or until the failure is known to be the name's and not
 * the resolver's. It does I/O only through `struct upstream` and takes the time from `struct
 * network`, so a test can simulate both. */
#pragma once

#include "scanner/dns/client/client.h"
#include "scanner/dns/stub/resolver_pool.h"

/* The arguments must outlive the client. NULL with a fault. */
struct client *stub_create(struct network *network, const struct dns_settings *settings,
                           upstream_opener *open, struct dns_stats *stats, struct logger *logger,
                           struct fault *fault);
