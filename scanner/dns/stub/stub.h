/* The engine that asks resolvers for names, at their pace, until each is answered or has failed by
 * itself. All I/O is the upstreams', and the time is the network's, so a test can put both under
 * its control. */
#pragma once

#include "scanner/dns/client/client.h"
#include "scanner/dns/stub/resolver_pool.h"

/* The arguments must outlive the client. NULL with a fault. */
struct client *stub_create(struct network *network, const struct dns_settings *settings,
                           upstream_opener *open, struct dns_stats *stats, struct logger *logger,
                           struct fault *fault);
