/* Classifies IP addresses by scope, so that a delegation cannot direct queries at local ones. */
#pragma once

#include "parsers/identifier/address.h"

enum scope {
    SCOPE_GLOBAL,
    SCOPE_LOOPBACK,
    SCOPE_PRIVATE,
    SCOPE_LINK_LOCAL,
    SCOPE_NO_HOST, /* Unspecified, multicast, reserved, and IPv4-mapped. */
};

/* The address that a packet ends up at. For one in the NAT64 prefix 64:ff9b::/96 (RFC 6052 section
 * 2.1), that is the IPv4 address in it. */
struct ip_address scope_after_nat64(const struct ip_address *address);

/* The scope of that final address. */
enum scope scope_of(const struct ip_address *address);

/* Whether this machine has an IPv6 address from which to reach other networks. */
bool scope_has_ipv6(void);
