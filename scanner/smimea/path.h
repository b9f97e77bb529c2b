/* How a certificate stands with the CAs: path validation (RFC 5280 section 6), expiry and
 * revocation. All of it is as of now. */
#pragma once

#include "output/row/cert_row.h"
#include "scanner/smimea/trust.h"

/* What a record that relies on some path would come to: a match, a mismatch if there is no such
 * path, or expired or revoked if a certificate on it is. */
struct match_result {
    enum association association;
    const char *why; /* A static phrase, unless it is a match. */
};

/* The one that says more for a certificate: a match, or else the graver finding. On a tie, `a`. */
struct match_result match_result_prefer(struct match_result a, struct match_result b);

/* Any certificate of the trust may lie between. */
struct match_result path_to_anchor(const struct trust *trust, X509 *x509, X509 *anchor);

/* For a bare key as the trust anchor (RFC 7671 section 5.2.3). `top` is the certificate that it is
 * to have signed, and `result` that of the path up to `top`, which is made worse if the key or the
 * signature is weak. False if the key has not signed `top`. */
bool path_to_key(X509 *top, EVP_PKEY *key, struct match_result *result);

/* The result for a path of this certificate alone. */
struct match_result path_to_itself(const struct trust *trust, X509 *x509);

enum { ANCESTORS_MAX = 16 };

/* All that can be known before the records are. Signatures are slow to verify, so this is worked
 * out on the reading thread. It points only into the trust, and can be copied. */
struct standing {
    struct match_result own;  /* Of the certificate alone. */
    struct match_result pkix; /* Of its best path to the trust store. */

    /* A tree: a CA that is reached in two ways is in it twice. */
    size_t ancestor_count;
    struct ancestor {
        const struct authority *authority;
        int child; /* The ancestor that it issued, or -1 for the certificate itself. */
        struct match_result path; /* With it as the trust anchor. */
        struct match_result pkix; /* Of the best path through it to the trust store. */
    } ancestors[ANCESTORS_MAX];
};

/* Decodes the key only if there are CAs. `keyless` is from certificate_parse(). */
struct standing path_standing_of_der(const struct trust *trust, const X509 *keyless,
                                     struct span der);

/* A certificate with its key, or NULL. Release with X509_free(). */
X509 *path_decode(struct span der);

/* Call after trust_settle(), to learn under which anchors each CRL's signer stands. */
void path_check_crl_signers(struct trust *trust);
