/* The list of remote perspectives, and their quorum (Baseline Requirements section 3.2.2.9). */
#pragma once

#include "scanner/dns/address.h"

enum { PERSPECTIVES_MAX = 32, PERSPECTIVES_REQUIRED = 5 };

struct perspective {
    char id[32];     /* Letters, digits, '-', '_' and '.'. */
    const char *rir; /* The Regional Internet Registry of its network. */
    struct address resolver;
};

/* Zeroed, it is empty. A set of its members has the bit 1 << index for each. */
struct perspective_list {
    struct perspective *items;
    size_t count;
};

/* Reads lines of ID RIR RESOLVER. A usage fault unless a quorum is possible, and each has a
 * resolver of its own that is none of the `primary` ones. */
bool perspective_list_read(struct perspective_list *list, const char *path,
                           const struct address_list *primary, struct fault *fault);

/* Whether it is enough that those in `set` corroborate. */
bool perspectives_make_quorum(const struct perspective_list *list, uint32_t set);
