/* DNS queries (RFC 1035 section 4.1, RFC 6891). */
#pragma once

#include "parsers/base/span.h"
#include "parsers/dns/protocol.h"

/* Header, name, type, class and an OPT record with one empty option. */
enum { QUERY_SIZE_MAX = DNS_HEADER_SIZE + 255 + 4 + 11 + 4 };

struct question {
    struct span name; /* A valid name, in which each dot ends a label. */
    enum dns_type type;
};

/* Writes a header and the question, and returns their size. `id` is copied as it is. */
size_t query_write(char wire[QUERY_SIZE_MAX], uint16_t id, uint16_t flags,
                   const struct question *question);

/* Adds an OPT record that offers EDNS_SIZE bytes, and returns the new size. */
enum { EDNS_SIZE = 1232 };
size_t query_add_edns(char wire[QUERY_SIZE_MAX], size_t size);

/* After that, sets the DO bit (RFC 3225). */
void query_want_signatures(char wire[QUERY_SIZE_MAX], size_t size);

/* After that, asks for the server's identifier (RFC 5001), which changes nothing in an answer. */
size_t query_add_nsid(char wire[QUERY_SIZE_MAX], size_t size);
