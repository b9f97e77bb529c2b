/* The engine that asks one resolver. Queries are spread over several source ports, which are
 * renewed. More are opened when their receive buffers could not hold the replies to all that is in
 * flight. */
#pragma once

#include "scanner/dns/address.h"
#include "scanner/dns/engine.h"

/* Both arguments must outlive the engine. */
struct engine *stub_create(struct network *network, const struct address *address);
