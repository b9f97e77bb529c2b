/* How a certificate stands with the CAs: path validation (RFC 5280 section 6), expiry and
 * revocation. All of it is as of now. */
#pragma once

#include "output/cert_row.h"
#include "scanner/smimea/trust.h"

/* What a record that relies on some path would come to: a match, a mismatch if there is no such
 * path, or expired or revoked if a certificate on it is. */
struct outcome {
    enum association association;
    const char *why; /* A static phrase, unless it is a match. */
};

struct outcome path_to_store(const struct trust *trust, X509 *x509);
struct outcome path_to_anchor(const struct trust *trust, X509 *x509, X509 *anchor);

enum { ANCESTORS_MAX = 12 };

/* All that can be known before the records are. Signatures are slow to verify, so this is worked
 * out on the reading thread. It points only into the trust, and can be copied. */
struct standing {
    struct outcome own;  /* Of the certificate alone. */
    struct outcome pkix; /* Of its path to the trust store. */
    size_t ancestor_count;
    struct ancestor {
        const struct authority *authority;
        struct outcome path; /* With that as the trust anchor. */
    } ancestors[ANCESTORS_MAX];
};

/* `keyless` is `der` as certificate_parse() decoded it. */
struct standing path_standing(const struct trust *trust, const X509 *keyless, struct span der);

/* A certificate with its key, or NULL. Release with X509_free(). */
X509 *path_decode(struct span der);
