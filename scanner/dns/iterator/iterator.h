/* The engine that follows referrals from the root, and has libunbound validate what it finds. It
 * sends every query itself, and so knows each server: how fast it is, what it can take, and what it
 * said. docs/architecture.md has a map of this folder. */
#pragma once

#include "scanner/dns/client/client.h"
#include "scanner/dns/iterator/socket_pool.h"

/* Sends nothing. The arguments must outlive the client. NULL with a fault. */
struct client *iterator_create(struct network *network, const struct dns_settings *settings,
                               socket_pool_opener *open, struct dns_stats *stats,
                               struct logger *logger, struct fault *fault);
