/* The engine that asks one resolver. Queries are spread over several source ports, which are
 * renewed. More are opened when their receive buffers could not hold the replies to all that is in
 * flight. */
#pragma once

#include "scanner/dns/engine.h"
#include "scanner/dns/settings.h"

/* The first two arguments must outlive the engine. NULL with a fault. */
struct engine *stub_create(struct network *network, const struct address *address,
                           const struct tls_settings *tls, struct fault *fault);
