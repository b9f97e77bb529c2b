#include "scanner/dns/scope.h"

#include <ifaddrs.h>
#include <netinet/in.h>

/* The blocks that are not global. An entry with no `bits` ends the table. */
static const struct scope_block {
    struct ip_address start;
    unsigned bits;
    enum scope scope;
} scope_blocks[] = {
    {{4, {127}}, 8, SCOPE_LOOPBACK},
    {{16, {[15] = 1}}, 128, SCOPE_LOOPBACK},
    {{4, {10}}, 8, SCOPE_PRIVATE},
    {{4, {100, 64}}, 10, SCOPE_PRIVATE},
    {{4, {172, 16}}, 12, SCOPE_PRIVATE},
    {{4, {192}}, 24, SCOPE_PRIVATE},
    {{4, {192, 168}}, 16, SCOPE_PRIVATE},
    {{4, {198, 18}}, 15, SCOPE_PRIVATE},
    {{16, {0, 0x64, 0xff, 0x9b, 0, 1}}, 48, SCOPE_PRIVATE},
    {{16, {0xfc}}, 7, SCOPE_PRIVATE},
    {{16, {0xfe, 0xc0}}, 10, SCOPE_PRIVATE},
    {{4, {169, 254}}, 16, SCOPE_LINK_LOCAL},
    {{16, {0xfe, 0x80}}, 10, SCOPE_LINK_LOCAL},
    {{4, {0}}, 8, SCOPE_NO_HOST}, /* Linux takes 0.0.0.0 and :: for loopback. */
    {{16, {0}}, 128, SCOPE_NO_HOST},
    {{16, {[10] = 0xff, 0xff}}, 96, SCOPE_NO_HOST},
    {{4, {224}}, 3, SCOPE_NO_HOST},
    {{16, {0xff}}, 8, SCOPE_NO_HOST},
    {.bits = 0},
};

static bool block_holds(const struct scope_block *block, const struct ip_address *address)
{
    const uint8_t *start = block->start.bytes;
    unsigned whole = block->bits / 8, rest = block->bits % 8;
    return block->start.size == address->size && memcmp(start, address->bytes, whole) == 0 &&
           (rest == 0 || (start[whole] ^ address->bytes[whole]) >> (8 - rest) == 0);
}

struct ip_address scope_after_nat64(const struct ip_address *address)
{
    static const struct scope_block nat64 = {.start = {16, {0, 0x64, 0xff, 0x9b}}, .bits = 96};
    if (!block_holds(&nat64, address))
        return *address;
    struct ip_address inner = {.size = IPV4_SIZE};
    memcpy(inner.bytes, address->bytes + IPV6_SIZE - IPV4_SIZE, IPV4_SIZE);
    return inner;
}

enum scope scope_of(const struct ip_address *address)
{
    struct ip_address final = scope_after_nat64(address);
    const struct scope_block *block = scope_blocks;
    while (block->bits && !block_holds(block, &final))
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
            struct ip_address address = {.size = IPV6_SIZE};
            memcpy(address.bytes, &((const struct sockaddr_in6 *)each->ifa_addr)->sin6_addr,
                   IPV6_SIZE);
            enum scope scope = scope_of(&address);
            found |= scope == SCOPE_GLOBAL || scope == SCOPE_PRIVATE;
        }
    }
    freeifaddrs(all);
    return found;
}
