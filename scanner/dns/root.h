/* Where resolving starts: the root's servers and its keys.
 *
 * libunbound could read these files, but takes hints without a root for a wish to ask the real one,
 * and an anchor without a key for a wish not to validate. It would also read them again for every
 * context, which a pipe does not allow. */
#pragma once

#include "parsers/base/buffer.h"
#include "parsers/base/fault.h"

/* Zeroed, it is the real root without validation. Both buffers hold C strings, one after another.
 */
struct root {
    struct buffer servers; /* Addresses. */
    unsigned scopes;       /* Bit 1 << enum scope is set if a server lies there. */
    bool has_ipv6;

    struct buffer anchors;     /* DS and DNSKEY records. */
    const char *anchor_source; /* For messages. */
};

/* Both take the value of the option, or NULL for its default. The files are in the format of
 * RFC 1035 section 5.1. */
bool root_read_hints(struct root *root, const char *path, struct fault *fault);
bool root_read_anchor(struct root *root, const char *path, struct fault *fault);

void root_free(struct root *root);
