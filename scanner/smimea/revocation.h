/* Checks a certificate against the CRLs that apply to it (RFC 5280 section 6.3.3). */
#pragma once

#include "scanner/smimea/trust.h"

/* Anyone can take a CA's name. So a CRL counts only if the key that signed the certificate signed
 * it, or its signer has a valid path to a trust anchor of the certificate: one in the trust store,
 * or `anchor`, which may be NULL. */
bool is_revoked(const struct trust *trust, X509 *x509, const X509 *anchor);
