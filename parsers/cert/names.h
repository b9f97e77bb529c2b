/* The names in a certificate that CAA governs.
 *
 * Each dNSName and iPAddress counts. So does each rfc822Name and SmtpUTF8Mailbox (RFC 9495 section
 * 1), unless the extended key usage rules out email. Some programs still trust the subject, so a
 * name in its commonName or emailAddress counts too, if the key usage admits it and it is new. */
#pragma once

#include <openssl/x509.h>

#include "parsers/identifier/identifier.h"

struct cert_name {
    struct span text; /* As the certificate has it; an IP address in its usual form. */
    struct identifier identifier;
};

/* Zeroed, it is empty. */
struct cert_names {
    struct cert_name *items;
    size_t count;
    size_t ruled_out; /* Email addresses that the extended key usage excludes. */
    size_t foreign;   /* Names of types to which CAA does not apply, such as URIs. */
    size_t capacity;
};

/* Replaces the contents of `names`. Returns NULL, or a static sentence that says why the names
 * cannot be known; then there are none. */
const char *cert_names_read(struct cert_names *names, const X509 *x509);
void cert_names_free(struct cert_names *names);
