/* The algorithms that a certificate's holder can receive (RFC 4262). */
#pragma once

#include <openssl/x509.h>

#include "parsers/base/buffer.h"

/* Appends them in the holder's order of preference, split by spaces: "aes-256-cbc rc2-cbc/128".
 * One that OpenSSL has no word for is a dotted OID. False if the extension is malformed. */
bool capabilities_print(const X509_EXTENSIONS *extensions, struct buffer *out);
