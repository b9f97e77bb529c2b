/* --all-servers: asks one name server after another, and keeps the reply that is to count. */
#pragma once

#include "scanner/dns/iterator/lookup.h"

/* The host whose turn it is. NULL if any will do. */
const struct name_server *all_servers_host(struct lookup *lookup);

/* That host has said something of the name. Returns whether it is to count, of those so far. */
bool all_servers_prefers(struct lookup *lookup, const struct response *response);

/* Goes on to the next host. False after the last. */
bool all_servers_go_on(struct lookup *lookup);
