/* IP addresses, prefixes and their reverse names. */
#pragma once

#include "parsers/identifier/identifier.h"

enum { IPV4_SIZE = 4, IPV6_SIZE = 16, ADDRESS_TEXT_MAX = 46 };

struct ip_address {
    size_t size; /* IPV4_SIZE or IPV6_SIZE */
    uint8_t bytes[IPV6_SIZE];
};

/* Reads a dotted quad or an address of RFC 4291 section 2.2. An octet with a leading zero fails,
 * because some programs read it as octal. */
bool address_parse(struct ip_address *address, struct span text);

/* Reads ADDRESS/LENGTH. `host_bits` is the number of bits after the prefix. */
bool address_parse_prefix(struct ip_address *address, size_t *host_bits, struct span text);

/* The canonical text (RFC 5952), written into `room`. */
struct span address_format(const struct ip_address *address, char room[ADDRESS_TEXT_MAX]);

/* Makes `identifier` this address, named under in-addr.arpa or ip6.arpa. */
void address_identify(struct identifier *identifier, const struct ip_address *address);
