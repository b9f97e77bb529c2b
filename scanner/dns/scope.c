#include "scanner/dns/scope.h"

#include <arpa/inet.h>
#include <ifaddrs.h>

const struct block scope_blocks[] = {
    {"127.0.0.0", 8, SCOPE_LOOPBACK},
    {"::1", 128, SCOPE_LOOPBACK},
    {"10.0.0.0", 8, SCOPE_PRIVATE},
    {"100.64.0.0", 10, SCOPE_PRIVATE},
    {"172.16.0.0", 12, SCOPE_PRIVATE},
    {"192.0.0.0", 24, SCOPE_PRIVATE},
    {"192.168.0.0", 16, SCOPE_PRIVATE},
    {"198.18.0.0", 15, SCOPE_PRIVATE},
    {"64:ff9b:1::", 48, SCOPE_PRIVATE},
    {"fc00::", 7, SCOPE_PRIVATE},
    {"fec0::", 10, SCOPE_PRIVATE},
    {"169.254.0.0", 16, SCOPE_LINK_LOCAL},
    {"fe80::", 10, SCOPE_LINK_LOCAL},
    {"0.0.0.0", 8, SCOPE_NO_HOST}, /* Linux takes 0.0.0.0 and :: for loopback. */
    {"::", 128, SCOPE_NO_HOST},
    {"::ffff:0:0", 96, SCOPE_NO_HOST},
    {"224.0.0.0", 3, SCOPE_NO_HOST},
    {"ff00::", 8, SCOPE_NO_HOST},
    {0},
};

static bool block_holds(const struct block *block, int family, const uint8_t *address)
{
    uint8_t start[sizeof(struct in6_addr)];
    unsigned whole = block->bits / 8, rest = block->bits % 8;
    return inet_pton(family, block->start, start) == 1 && memcmp(start, address, whole) == 0 &&
           (rest == 0 || (start[whole] ^ address[whole]) >> (8 - rest) == 0);
}

enum scope scope_of(int family, const void *address)
{
    const struct block *block = scope_blocks;
    while (block->start && !block_holds(block, family, address))
        block++;
    return block->scope;
}

bool scope_has_ipv6(void)
{
    struct ifaddrs *all;
    if (getifaddrs(&all) != 0)
        return true;
    bool found = false;
    for (const struct ifaddrs *each = all; each; each = each->ifa_next) {
        if (each->ifa_addr && each->ifa_addr->sa_family == AF_INET6) {
            const struct sockaddr_in6 *address = (const struct sockaddr_in6 *)each->ifa_addr;
            enum scope scope = scope_of(AF_INET6, &address->sin6_addr);
            found |= scope == SCOPE_GLOBAL || scope == SCOPE_PRIVATE;
        }
    }
    freeifaddrs(all);
    return found;
}
