/* How the resolvers are to be asked. */
#pragma once

#include "parsers/base/clock.h"
#include "scanner/dns/address.h"

struct dns_settings {
    struct address_list resolvers;
    size_t concurrency;
    double rate; /* Queries a second; 0 for no limit. */
    usec timeout;
    usec outage_wait;
    unsigned tries;
    bool for_smimea; /* The resolvers must validate, and answer over TCP. */
};
