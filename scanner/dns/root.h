/* Reads the root hints and the trust anchors, or gives the built-in ones.
 *
 * libunbound could read the anchor file itself, but would stop validating if it held no key. It
 * would also read the file again for every context, which a pipe does not allow. */
#pragma once

#include "parsers/base/fault.h"
#include "parsers/dns/name.h"
#include "parsers/identifier/address.h"

/* The messages for a resolver that cannot start, and their remedies. */
#define ROOT_SILENT "the root servers do not answer"
#define ROOT_SILENT_REMEDY \
    "check --root-hints, and that this machine may send to port 53; or use a resolver, with -r system or -r ADDR"
#define ROOT_BOGUS "the root's answers fail the trust anchor"
#define ROOT_BOGUS_REMEDY \
    "check --trust-anchor and the clock, and that nothing intercepts DNS on this network"

struct root_hint {
    struct wire_name host;
    struct ip_address address;
};

/* Zeroed, it is ready to be read into. */
struct root {
    struct root_hint *hints;
    size_t hint_count;
    bool hints_are_given;
    unsigned scopes; /* Bit 1 << enum scope is set if a server lies there. */

    struct buffer anchors;     /* DS and DNSKEY records, one on each line. */
    const char *anchor_source; /* For messages. */
    struct wire_name *islands; /* The zones other than the root that have an anchor. */
    size_t island_count;
};

/* Both take the value of the option, or NULL for its default. The files are in the format of
 * RFC 1035 section 5.1. */
bool root_read_hints(struct root *root, const char *path, struct fault *fault);
bool root_read_anchor(struct root *root, const char *path, struct fault *fault);

/* The zone of the anchor that is nearest above `name`. Both are in wire format. */
struct span root_anchor_for(const struct root *root, struct span name);

/* Whether IPv6 is worth trying: the given hints have it, or this machine has an address for it. */
bool root_has_ipv6(const struct root *root);

void root_free(struct root *root);
