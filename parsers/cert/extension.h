/* The values in a decoded certificate or request: strings, and extensions read strictly. */
#pragma once

#include <openssl/x509.h>

#include "parsers/base/span.h"

static inline struct span span_of_asn1(const ASN1_STRING *string)
{
    const char *data = (const char *)ASN1_STRING_get0_data(string);
    return data ? (struct span){data, (size_t)ASN1_STRING_length(string)} : SPAN("");
}

/* NULL unless `der` is one `type` and no more. The caller frees it. */
void *asn1_decode(struct span der, const ASN1_ITEM *type, OSSL_LIB_CTX *library);

/* Sets `*value` to the decoded extension, or to NULL if there is none. The caller frees it. False
 * if the extension occurs twice (RFC 5280 section 4.2) or is anything but one `type`. */
bool extension_decode(const X509_EXTENSIONS *extensions, int nid, const ASN1_ITEM *type,
                      void **value);
