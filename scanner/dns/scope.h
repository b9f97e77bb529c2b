/* Addresses that are not on the internet, where a stranger's delegation must not lead. */
#pragma once

#include "parsers/identifier/address.h"

enum scope {
    SCOPE_GLOBAL,
    SCOPE_LOOPBACK,
    SCOPE_PRIVATE,
    SCOPE_LINK_LOCAL,
    SCOPE_NO_HOST, /* Unspecified, multicast, reserved, and IPv4 in the guise of IPv6. */
};

enum scope scope_of(const struct ip_address *address);

/* Whether this machine has an IPv6 address from which to reach other networks. */
bool scope_has_ipv6(void);
