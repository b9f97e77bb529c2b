/* The outlines of the ASN.1 objects in which certificates come (X.690). Nothing here decodes. */
#pragma once

#include "parsers/base/span.h"

enum { DER_HEADER_MAX = 6 };

enum der_kind {
    DER_OTHER,
    DER_CERTIFICATE,
    DER_REQUEST, /* PKCS #10 */
    DER_CRL,
    DER_PKCS7,
    DER_PKCS12,
};

/* What `bytes` seem to start with. They may be cut short, and a request or a CRL that ends within
 * its first name is then taken for a certificate. */
enum der_kind der_kind_of(struct span bytes);

/* Whether `bytes` start with a SEQUENCE too long for one length octet. UTF-8 never does. */
static inline bool der_starts(struct span bytes)
{
    return bytes.size >= 2 && bytes.data[0] == 0x30 && (uint8_t)bytes.data[1] >= 0x80 &&
           (uint8_t)bytes.data[1] <= 0x80 + DER_HEADER_MAX - 2;
}

/* The size that the header at the start of `bytes` gives its object, the header included.
 * SIZE_MAX if the length is indefinite, and 0 if there is no header. */
size_t der_declared_size(struct span bytes);

/* Whether `bytes` start with the signed part of a certificate of version 3. */
bool der_starts_version_3(struct span bytes);

struct der_object {
    size_t size;           /* 0 if there is none. */
    size_t signature_size; /* Of its end. */
};

/* The whole object that `bytes` start with: a signed one (RFC 5280 sections 4.1 and 5.1, RFC 2986)
 * or PKCS #7. A length is believed only if the object's parts fill it exactly. */
struct der_object der_measure(struct span bytes);

/* The certificates of a whole PKCS #7 SignedData (RFC 5652 section 5.1), one after the other.
 * Empty if it has none. */
struct span der_pkcs7_certificates(struct span pkcs7);

/* Takes the next of them off `rest`. */
struct span der_take(struct span *rest);
