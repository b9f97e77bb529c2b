#include "scanner/dns/client/client.h"

#include <ares.h>
#include <unbound.h>

const char *client_cares_version(void)
{
    return ares_version(NULL);
}

const char *client_unbound_version(void)
{
    return ub_version();
}
