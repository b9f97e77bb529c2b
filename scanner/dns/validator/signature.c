#include "scanner/dns/validator/signature.h"

#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/param_build.h>

#include "parsers/base/cursor.h"
#include "parsers/base/memory.h"
#include "parsers/dns/rrset.h"
#include "scanner/dns/validator/dnssec_records.h"

enum { KEY_CACHE_BYTES = 4 << 20, KEY_BYTES = 4096, SIGNATURE_CACHE_BYTES = 4 << 20 };
enum { RSA_SIZE_MIN = 128, RSA_SIZE_MAX = 512, RSA_EXPONENT_SIZE_MAX = 8, EC_SIZE_MAX = 96 };

/* A table takes as long to make as it saves on about 600 signatures. */
enum { ECDSA_P256 = 13, SIGNATURES_BEFORE_A_TABLE = 2000 };

/* RFC 5702, RFC 6605 and RFC 8080. */
static const struct algorithm {
    uint8_t number;
    const char *kind, *curve, *digest;
    size_t size; /* Of a key, and for ECDSA of a signature too. 0 for RSA. */
} algorithms[] = {
    {ECDSA_P256, "EC", "P-256", "SHA256", 64}, {8, "RSA", NULL, "SHA256", 0},
    {14, "EC", "P-384", "SHA384", 96},         {10, "RSA", NULL, "SHA512", 0},
    {15, "ED25519", NULL, NULL, 32},
};

struct prepared_key {
    struct lru_entry entry;
    const struct algorithm *algorithm;
    EVP_MD_CTX *verifier; /* Only copies of it are used. NULL if the key is unusable. */
    size_t valid_count;   /* Of the signatures that it has verified. */
    struct p256_table *table;
};

static BIGNUM *number_of(struct span bytes)
{
    return memory_check(BN_bin2bn((const uint8_t *)bytes.data, (int)bytes.size, NULL));
}

/* RFC 3110 section 2. */
static OSSL_PARAM *rsa_parameters(OSSL_PARAM_BLD *builder, struct span key)
{
    struct cursor in = cursor_over(key);
    struct span exponent = cursor_take(&in, cursor_u8(&in)), modulus = cursor_rest(&in);
    if (exponent.size == 0 || exponent.size > RSA_EXPONENT_SIZE_MAX ||
        modulus.size < RSA_SIZE_MIN || modulus.size > RSA_SIZE_MAX)
        return NULL;
    BIGNUM *e = number_of(exponent), *n = number_of(modulus);
    bool built = OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_E, e) &&
                 OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_N, n);
    OSSL_PARAM *parameters = built ? OSSL_PARAM_BLD_to_param(builder) : NULL;
    BN_free(e);
    BN_free(n);
    return parameters;
}

static OSSL_PARAM *ec_parameters(OSSL_PARAM_BLD *builder, const struct algorithm *algorithm,
                                 struct span key)
{
    uint8_t point[1 + EC_SIZE_MAX] = {POINT_CONVERSION_UNCOMPRESSED};
    size_t prefix = algorithm->curve ? 1 : 0;
    if (key.size != algorithm->size ||
        (algorithm->curve && !OSSL_PARAM_BLD_push_utf8_string(builder, OSSL_PKEY_PARAM_GROUP_NAME,
                                                              algorithm->curve, 0)))
        return NULL;
    memcpy(point + prefix, key.data, key.size);
    return OSSL_PARAM_BLD_push_octet_string(builder, OSSL_PKEY_PARAM_PUB_KEY, point,
                                            prefix + key.size)
               ? OSSL_PARAM_BLD_to_param(builder)
               : NULL;
}

static EVP_MD_CTX *make_verifier(const struct algorithm *algorithm, struct span key)
{
    OSSL_PARAM_BLD *builder = memory_check(OSSL_PARAM_BLD_new());
    OSSL_PARAM *parameters =
        algorithm->size ? ec_parameters(builder, algorithm, key) : rsa_parameters(builder, key);
    EVP_PKEY_CTX *maker = EVP_PKEY_CTX_new_from_name(NULL, algorithm->kind, NULL);
    EVP_MD_CTX *verifier = memory_check(EVP_MD_CTX_new());
    EVP_PKEY *public = NULL;
    if (!parameters || !maker || EVP_PKEY_fromdata_init(maker) != 1 ||
        EVP_PKEY_fromdata(maker, &public, EVP_PKEY_PUBLIC_KEY, parameters) != 1 ||
        EVP_DigestVerifyInit_ex(verifier, NULL, algorithm->digest, NULL, NULL, public, NULL) != 1) {
        EVP_MD_CTX_free(verifier);
        verifier = NULL;
    }
    EVP_PKEY_free(public);
    EVP_PKEY_CTX_free(maker);
    OSSL_PARAM_free(parameters);
    OSSL_PARAM_BLD_free(builder);
    return verifier;
}

static struct prepared_key *prepare(struct signatures *signatures, struct span dnskey)
{
    struct prepared_key *key = lru_find(&signatures->keys, dnskey);
    if (key)
        return key;
    key = lru_add(&signatures->keys, dnskey, sizeof *key);
    key->entry.weight += KEY_BYTES;
    struct dnskey fields;
    dnskey_parse(&fields, dnskey);
    for (size_t i = 0; i < COUNT_OF(algorithms); i++)
        if (algorithms[i].number == fields.algorithm)
            key->verifier = make_verifier(key->algorithm = &algorithms[i], fields.public_key);
    return key;
}

/* DNSSEC has the two numbers side by side, where libcrypto wants DER. */
static struct span to_der(struct span signature, uint8_t room[EC_SIZE_MAX + 16])
{
    ECDSA_SIG *pair = memory_check(ECDSA_SIG_new());
    ECDSA_SIG_set0(pair, number_of(span_head(signature, signature.size / 2)),
                   number_of(span_skip(signature, signature.size / 2)));
    int size = i2d_ECDSA_SIG(pair, &(uint8_t *){room});
    ECDSA_SIG_free(pair);
    return (struct span){(char *)room, size > 0 ? (size_t)size : 0};
}

static bool verify_with_libcrypto(const struct prepared_key *key, struct span data,
                                  struct span signature)
{
    uint8_t room[EC_SIZE_MAX + 16];
    if (!key->verifier || (key->algorithm->curve && signature.size != key->algorithm->size))
        return false;
    if (key->algorithm->curve)
        signature = to_der(signature, room);
    EVP_MD_CTX *verifier = memory_check(EVP_MD_CTX_new());
    bool copied = EVP_MD_CTX_copy_ex(verifier, key->verifier) == 1;
    EVP_MD_CTX_set_flags(verifier, EVP_MD_CTX_FLAG_FINALISE); /* Saves libcrypto another copy. */
    bool good =
        copied && EVP_DigestVerify(verifier, (const uint8_t *)signature.data, signature.size,
                                   (const uint8_t *)data.data, data.size) == 1;
    EVP_MD_CTX_free(verifier);
    return good;
}

static bool verify(struct signatures *signatures, struct prepared_key *key, struct span data,
                   struct span signature)
{
    uint8_t digest[P256_NUMBER_SIZE];
    if (key->table)
        return EVP_Digest(data.data, data.size, digest, NULL, EVP_MD_CTX_get0_md(key->verifier),
                          NULL) &&
               p256_table_verifies(key->table, &signatures->batch, digest, signature);
    if (!verify_with_libcrypto(key, data, signature))
        return false;
    if (++key->valid_count == SIGNATURES_BEFORE_A_TABLE && key->algorithm->number == ECDSA_P256) {
        key->table =
            p256_table_create(span_skip(key->entry.key, key->entry.key.size - P256_PAIR_SIZE));
        key->entry.weight += P256_TABLE_BYTES;
    }
    return true;
}

bool signature_verifies(struct signatures *signatures, struct span dnskey, struct span data,
                        struct span signature)
{
    struct buffer *all = &signatures->scratch;
    all->size = 0;
    rrset_add(all, dnskey);
    rrset_add(all, signature);
    buffer_put(all, data);
    struct lru_entry *known = lru_find(&signatures->verified, buffer_span(all));
    if (!known) {
        struct prepared_key *key = prepare(signatures, dnskey);
        if (verify(signatures, key, data, signature))
            known = lru_add(&signatures->verified, buffer_span(all), sizeof *known);
        else
            ERR_clear_error();
        lru_release(key);
    }
    bool good = known;
    lru_release(known);
    return good;
}

static void clear_key(void *key)
{
    EVP_MD_CTX_free(((struct prepared_key *)key)->verifier);
    p256_table_destroy(((struct prepared_key *)key)->table);
}

void signatures_init(struct signatures *signatures)
{
    lru_init(&signatures->keys, KEY_CACHE_BYTES, clear_key);
    lru_init(&signatures->verified, SIGNATURE_CACHE_BYTES, NULL);
    signatures->scratch = (struct buffer){0};
    p256_batch_clear(&signatures->batch);
}

void signatures_free(struct signatures *signatures)
{
    lru_free(&signatures->keys);
    lru_free(&signatures->verified);
    buffer_free(&signatures->scratch);
}
