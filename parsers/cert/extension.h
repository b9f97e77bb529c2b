/* The values in a decoded certificate: strings, and extensions read strictly. */
#pragma once

#include <openssl/x509.h>

#include "parsers/base/span.h"

static inline struct span span_of_asn1(const ASN1_STRING *string)
{
    return (struct span){(const char *)ASN1_STRING_get0_data(string),
                         (size_t)ASN1_STRING_length(string)};
}

/* Sets `*value` to the decoded extension, or to NULL if there is none. The caller frees it. False
 * if the extension occurs twice (RFC 5280 section 4.2) or is anything but one `type`. */
bool extension_decode(const X509 *x509, int nid, const ASN1_ITEM *type, void **value);
