/* The world's ECDSA P-256 keys (RFC 6605), which follow from a zone's name. They protect nothing.
 */
#pragma once

#include <openssl/bn.h>

#include "parsers/base/span.h"

enum {
    ALGORITHM_P256 = 13,
    KEY_COUNT = 1024,
    POINT_SIZE = 64,
    SIGNATURE_SIZE = 64,
    DNSKEY_SIZE = 4 + POINT_SIZE,
};

struct zone_key {
    size_t number; /* Below KEY_COUNT. */
    char dnskey[DNSKEY_SIZE];
    uint16_t tag;
    BIGNUM *addend; /* See signer.c. */
};

struct signer *signer_create(void);
void signer_destroy(struct signer *signer);

/* `zone` is in wire format and lower case. */
const struct zone_key *signer_key(struct signer *signer, struct span zone);

/* The same key and data always give the same signature, as in a zone that was signed beforehand. */
void signer_sign(struct signer *signer, const struct zone_key *key, struct span data,
                 unsigned char signature[SIGNATURE_SIZE]);
