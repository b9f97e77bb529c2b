/* Removes from a reply the RRSIGs that libunbound would wrongly accept. It does no I/O.
 *
 * libunbound before 1.26 accepts signatures that the RFCs rule out, and its cache then offers the
 * records as secure for any zone. Without the signature it finds them bogus. */
#pragma once

#include <time.h>

#include "parsers/base/buffer.h"

enum { REVOKED_KEY_BITS = 1 << 18 };

/* For so many seconds a signature counts outside its validity period, in case a clock is wrong. */
enum { CLOCK_SKEW_MAX = 300 };

/* Every revoked key that one libunbound context may have cached. Zeroed, it is empty.
 *
 * It is a Bloom filter, so it has a fixed size and never forgets a key. A false match makes an
 * answer bogus, and such an answer is validated again in a new context, with an empty filter. */
struct revoked_keys {
    uint8_t bits[REVOKED_KEY_BITS / 8];
};

/* Adds the revoked keys of `reply`, if it answers a DNSKEY query. */
void revoked_keys_add(struct revoked_keys *revoked, struct span reply);

/* Makes `out` a copy of the scrubbed `reply` without such signatures. Returns a static phrase that
 * says why the first of them was removed, or NULL if none was. */
const char *rrsig_filter(struct buffer *out, struct span reply, const struct revoked_keys *revoked,
                         time_t now);
