/* Builds and validates a certificate's paths (RFC 5280 section 6), with expiry and revocation as of
 * the current time. */
#pragma once

#include "output/row/cert_row.h"
#include "scanner/smimea/trust.h"

/* The result for a record that relies on a path: a match, a mismatch if there is no valid path, or
 * expired or revoked if a certificate on the path is. */
struct match_result {
    enum association association;
    const char *why; /* A static phrase, unless it is a match. */
};

/* Prefers a match, and otherwise the more serious result. On a tie, returns `a`. */
struct match_result match_result_prefer(struct match_result a, struct match_result b);

/* Validates a path to `anchor`. Any certificate in `trust` may be an intermediate. */
struct match_result path_to_anchor(const struct trust *trust, X509 *x509, X509 *anchor);

/* Extends a path to a bare key as the trust anchor (RFC 7671 section 5.2.3). False if `key` did not
 * sign `top`. `result` is that of the path up to `top`, and becomes a mismatch if the key or the
 * signature is weak. */
bool path_to_key(X509 *top, EVP_PKEY *key, struct match_result *result);

/* The result for a path of this certificate alone. */
struct match_result path_to_itself(const struct trust *trust, X509 *x509);

enum { ANCESTORS_MAX = 16 };

/* The results of all paths of a certificate. Verifying signatures is slow, so the reader thread
 * computes this before the records arrive. It points only into the trust, and can be copied. */
struct cert_paths {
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
struct cert_paths path_build_all(const struct trust *trust, const X509 *keyless, struct span der);

/* A certificate with its key, or NULL. Release with X509_free(). */
X509 *path_decode(struct span der);

/* Finds the anchors to which each CRL's signer has a valid path. Call it after trust_check_crls().
 */
void path_check_crl_signers(struct trust *trust);
