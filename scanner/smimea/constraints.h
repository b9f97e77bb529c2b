/* Checks the name constraints of a path (RFC 5280 section 4.2.1.10, RFC 9598 section 6). */
#pragma once

#include <openssl/x509.h>
#include <stdbool.h>

/* X509_V_OK, or OpenSSL's code for the violation. `path` runs from the leaf to the anchor, whose
 * constraints count too, and has been through X509_verify_cert(). */
int constraints_check(STACK_OF(X509) * path);

/* Whether this error of X509_verify_cert() may be ignored, since constraints_check() decides it. */
bool constraints_rechecks_error(int error);
