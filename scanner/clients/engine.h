/* Chooses the engine that the settings ask for. */
#pragma once

#include "scanner/dns/client/client.h"

/* Sends nothing. The arguments must outlive the client. NULL with a fault. */
struct client *engine_open(struct network *network, const struct dns_settings *settings,
                           struct dns_stats *stats, struct logger *logger, struct fault *fault);
