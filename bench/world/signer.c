/* A signature is (r, s), where r = (kG).x and s = (digest + r * secret) / k, modulo the curve's
 * order. Nearly all of its cost is in the nonce k. Here every signature has the same nonce, which
 * leaves s = digest * factor + addend. That gives the secret away, and takes a verifier as long as
 * any other signature. But a million proofs can then be signed as they are asked for. */
#include "signer.h"

#include <openssl/ec.h>
#include <openssl/evp.h>
#include <openssl/obj_mac.h>
#include <openssl/sha.h>
#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"

enum { NUMBER_SIZE = 32 };

struct signer {
    EC_GROUP *curve;
    const BIGNUM *order;
    BN_CTX *scratch;
    BN_MONT_CTX *montgomery;
    EVP_MD *sha256;
    unsigned char r[NUMBER_SIZE];
    BIGNUM *factor; /* 1 / k, in Montgomery's form. */
    BIGNUM *s;
    struct zone_key keys[KEY_COUNT];
};

/* A number that follows from `seed`. Its multiple of the generator goes to `point`, as x and y. */
static BIGNUM *derive_secret(struct signer *signer, size_t seed, void *point)
{
    unsigned char digest[SHA256_DIGEST_LENGTH], encoded[1 + POINT_SIZE];
    SHA256((unsigned char *)&seed, sizeof seed, digest);
    BIGNUM *secret = memory_check(BN_bin2bn(digest, sizeof digest - 1, NULL));
    EC_POINT *product = memory_check(EC_POINT_new(signer->curve));
    EC_POINT_mul(signer->curve, product, secret, NULL, NULL, signer->scratch);
    EC_POINT_point2oct(signer->curve, product, POINT_CONVERSION_UNCOMPRESSED, encoded,
                       sizeof encoded, signer->scratch);
    EC_POINT_free(product);
    memcpy(point, encoded + 1, POINT_SIZE);
    return secret;
}

struct signer *signer_create(void)
{
    struct signer *signer = memory_new(1, sizeof *signer);
    signer->curve = memory_check(EC_GROUP_new_by_curve_name(NID_X9_62_prime256v1));
    signer->order = EC_GROUP_get0_order(signer->curve);
    signer->scratch = memory_check(BN_CTX_new());
    signer->montgomery = memory_check(BN_MONT_CTX_new());
    signer->sha256 = memory_check(EVP_MD_fetch(NULL, "SHA256", NULL));
    signer->s = memory_check(BN_new());
    BN_MONT_CTX_set(signer->montgomery, signer->order, signer->scratch);

    unsigned char point[POINT_SIZE];
    BIGNUM *nonce = derive_secret(signer, KEY_COUNT, point);
    memcpy(signer->r, point, NUMBER_SIZE);
    signer->factor = memory_check(BN_mod_inverse(NULL, nonce, signer->order, signer->scratch));
    BN_to_montgomery(signer->factor, signer->factor, signer->montgomery, signer->scratch);
    BN_free(nonce);
    return signer;
}

void signer_destroy(struct signer *signer)
{
    for (size_t i = 0; i < KEY_COUNT; i++)
        BN_free(signer->keys[i].addend);
    BN_free(signer->s);
    BN_free(signer->factor);
    EVP_MD_free(signer->sha256);
    BN_MONT_CTX_free(signer->montgomery);
    BN_CTX_free(signer->scratch);
    EC_GROUP_free(signer->curve);
    free(signer);
}

/* RFC 4034 appendix B. */
static uint16_t tag_of(const char dnskey[DNSKEY_SIZE])
{
    uint32_t sum = 0;
    for (size_t i = 0; i < DNSKEY_SIZE; i++)
        sum += (uint32_t)(uint8_t)dnskey[i] << (i % 2 ? 0 : 8);
    return (uint16_t)(sum + (sum >> 16));
}

const struct zone_key *signer_key(struct signer *signer, struct span zone)
{
    size_t number = XXH3_64bits(zone.data, zone.size) % KEY_COUNT;
    struct zone_key *key = &signer->keys[number];
    if (key->addend)
        return key;
    *key = (struct zone_key){.number = number, .dnskey = {1, 1, 3, ALGORITHM_P256}};
    key->addend = derive_secret(signer, number, key->dnskey + 4);
    key->tag = tag_of(key->dnskey);
    BN_bin2bn(signer->r, NUMBER_SIZE, signer->s);
    BN_mod_mul(key->addend, key->addend, signer->s, signer->order, signer->scratch);
    BN_mod_mul_montgomery(key->addend, key->addend, signer->factor, signer->montgomery,
                          signer->scratch);
    return key;
}

void signer_sign(struct signer *signer, const struct zone_key *key, struct span data,
                 unsigned char signature[SIGNATURE_SIZE])
{
    unsigned char digest[SHA256_DIGEST_LENGTH];
    BIGNUM *s = signer->s;
    EVP_Digest(data.data, data.size, digest, NULL, signer->sha256, NULL);
    BN_bin2bn(digest, sizeof digest, s);
    BN_mod_mul_montgomery(s, s, signer->factor, signer->montgomery, signer->scratch);
    BN_mod_add_quick(s, s, key->addend, signer->order);
    memcpy(signature, signer->r, NUMBER_SIZE);
    BN_bn2binpad(s, signature + NUMBER_SIZE, NUMBER_SIZE);
}
