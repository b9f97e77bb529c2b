/* The names in a certificate or request that CAA governs.
 *
 * Each dNSName and iPAddress counts. So does each email address (RFC 9495 section 1), unless the
 * extended key usage rules out email: an rfc822Name, an SmtpUTF8Mailbox, and one that stands
 * anywhere in the subject or in a directoryName. Some programs still trust a host in the
 * commonName, so that counts too if the key usage admits it. A name that only repeats an
 * alternative name counts once. What the CA says it will issue adds to the key usage. A request's
 * key usage rules out nothing. */
#pragma once

#include <openssl/x509.h>

#include "parsers/base/buffer.h"
#include "parsers/identifier/identifier.h"

enum cert_purpose { PURPOSE_BY_KEY_USAGE, PURPOSE_EMAIL, PURPOSE_SERVER };

struct cert_name {
    struct span text; /* As the certificate has it; an IP address in its usual form. */
    struct identifier identifier;
};

/* Zeroed, it is empty. */
struct cert_names {
    struct cert_name *items;
    size_t count;
    size_t ruled_out;   /* Alternative names that are addresses and that the key usage excludes. */
    size_t foreign;     /* Names of types to which CAA does not apply, such as URIs. */
    struct buffer room; /* Of the items. */
};

/* Replaces the contents of `names`. Returns NULL, or a static sentence that says why the names
 * cannot be known; then there are none. */
const char *cert_names_read(struct cert_names *names, const X509_NAME *subject,
                            const X509_EXTENSIONS *extensions, enum cert_purpose purpose,
                            bool is_request);

void cert_names_free(struct cert_names *names);

/* Whether the name is well-formed, and invalid only for being under .onion. */
bool cert_name_is_onion(const struct cert_name *name);
