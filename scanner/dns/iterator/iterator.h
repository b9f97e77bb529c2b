/* The built-in resolver: follows referrals from the root, and has libunbound validate the answers.
 * It sends every query itself, so it knows each server's round-trip time, rate limit and replies.
 * docs/architecture.md has a map of this folder. */
#pragma once

#include "scanner/dns/client/client.h"
#include "scanner/dns/iterator/socket_pool.h"

/* It sends nothing yet. The arguments must outlive the client. Returns NULL with a fault. */
struct client *iterator_create(struct network *network, const struct dns_settings *settings,
                               socket_pool_opener *open, struct dns_stats *stats,
                               struct logger *logger, struct fault *fault);
