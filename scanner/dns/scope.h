/* Addresses that are not on the internet, where a stranger's delegation must not lead. */
#pragma once

#include "parsers/base/span.h"

enum scope {
    SCOPE_GLOBAL,
    SCOPE_LOOPBACK,
    SCOPE_PRIVATE,
    SCOPE_LINK_LOCAL,
    SCOPE_NO_HOST, /* Unspecified, multicast, reserved, and IPv4 in the guise of IPv6. */
};

struct block {
    const char *start;
    unsigned bits;
    enum scope scope;
};

/* All that is not global. The last has no `start`. */
extern const struct block scope_blocks[];

/* `address` is an in_addr or an in6_addr, as `family` says. */
enum scope scope_of(int family, const void *address);

/* Whether this machine has an IPv6 address from which to reach other networks. */
bool scope_has_ipv6(void);
