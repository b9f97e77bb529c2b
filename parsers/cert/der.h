/* Finds the type and size of the ASN.1 objects that carry certificates (X.690), without decoding
 * their contents. */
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
    size_t signature_size; /* The signature is the object's last part. */
};

/* The whole object that `bytes` start with: a signed one (RFC 5280 sections 4.1 and 5.1, RFC 2986)
 * or PKCS #7. A length is believed only if the object's parts fill it exactly. */
struct der_object der_measure(struct span bytes);

/* A SignedData (RFC 5652 section 5.1). */
struct der_pkcs7 {
    struct span certificates; /* One after the other; empty if it has none. */
    bool signs_object;        /* Such as a request in CMC (RFC 5272), rather than plain data. */
};

/* `bytes` are whole, as der_measure() has found. */
struct der_pkcs7 der_open_pkcs7(struct span bytes);

/* Takes the next value off `rest`. */
struct span der_take(struct span *rest);
