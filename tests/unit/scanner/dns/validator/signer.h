/* A private key, and the signatures that it makes in the forms of DNSSEC. */
#pragma once

#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/evp.h>

#include "parsers/base/buffer.h"
#include "unit.h"

enum { RSA_SHA1 = 5, RSA_SHA256 = 8, RSA_SHA512 = 10, P256 = 13, P384 = 14, ED25519 = 15 };

struct signer {
    uint8_t algorithm;
    EVP_PKEY *key;
    struct buffer dnskey; /* Its RDATA. */
};

static inline void put_number(struct buffer *out, const BIGNUM *number, size_t size)
{
    assert_int_equal(BN_bn2binpad(number, (uint8_t *)buffer_reserve(out, size), (int)size), size);
    out->size += size;
}

static inline void put_parameter(struct signer *signer, const char *name, size_t size)
{
    BIGNUM *number = NULL;
    assert_true(EVP_PKEY_get_bn_param(signer->key, name, &number));
    put_number(&signer->dnskey, number, size);
    BN_free(number);
}

/* `size` is in bytes: of RSA's modulus, of a coordinate, or of Ed25519's key. */
static inline struct signer signer_create(uint8_t algorithm, size_t size)
{
    struct signer signer = {.algorithm = algorithm};
    buffer_put_bytes(&signer.dnskey, (uint8_t[]){1, 0, 3, algorithm}, 4);
    if (algorithm == ED25519) {
        signer.key = EVP_PKEY_Q_keygen(NULL, NULL, "ED25519");
        EVP_PKEY_get_raw_public_key(signer.key, (uint8_t *)buffer_reserve(&signer.dnskey, size),
                                    &size);
        signer.dnskey.size += size;
    } else if (algorithm >= P256) {
        signer.key = EVP_PKEY_Q_keygen(NULL, NULL, "EC", algorithm == P256 ? "P-256" : "P-384");
        put_parameter(&signer, OSSL_PKEY_PARAM_EC_PUB_X, size);
        put_parameter(&signer, OSSL_PKEY_PARAM_EC_PUB_Y, size);
    } else {
        signer.key = EVP_PKEY_Q_keygen(NULL, NULL, "RSA", 8 * size);
        buffer_put_char(&signer.dnskey, 3);
        put_parameter(&signer, OSSL_PKEY_PARAM_RSA_E, 3);
        put_parameter(&signer, OSSL_PKEY_PARAM_RSA_N, size);
    }
    return signer;
}

static inline void signer_free(struct signer *signer)
{
    EVP_PKEY_free(signer->key);
    buffer_free(&signer->dnskey);
}

/* Appends the signature to `out`. */
static inline void signer_sign(const struct signer *signer, struct span data, struct buffer *out)
{
    static const char *const digests[ED25519 + 1] = {[RSA_SHA1] = "SHA1",
                                                     [RSA_SHA256] = "SHA256",
                                                     [RSA_SHA512] = "SHA512",
                                                     [P256] = "SHA256",
                                                     [P384] = "SHA384"};
    uint8_t bytes[512];
    size_t size = sizeof bytes;
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    assert_true(EVP_DigestSignInit_ex(context, NULL, digests[signer->algorithm], NULL, NULL,
                                      signer->key, NULL));
    assert_true(EVP_DigestSign(context, bytes, &size, (const uint8_t *)data.data, data.size));
    EVP_MD_CTX_free(context);
    if (signer->algorithm != P256 && signer->algorithm != P384) {
        buffer_put_bytes(out, bytes, size);
        return;
    }
    ECDSA_SIG *pair = d2i_ECDSA_SIG(NULL, &(const uint8_t *){bytes}, (long)size);
    put_number(out, ECDSA_SIG_get0_r(pair), signer->algorithm == P256 ? 32 : 48);
    put_number(out, ECDSA_SIG_get0_s(pair), signer->algorithm == P256 ? 32 : 48);
    ECDSA_SIG_free(pair);
}
