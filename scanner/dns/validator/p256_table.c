/* A signature (r, s) of the digest e is valid if (e/s)G + (r/s)Q has r as its x, modulo the order
 * (FIPS 186-5 section 6.4.2). libcrypto precomputes only for a group's generator, so a second copy
 * of the group has the key Q as its generator. All arithmetic is libcrypto's. */
#define OPENSSL_SUPPRESS_DEPRECATED
#include "scanner/dns/validator/p256_table.h"

#include <openssl/ec.h>
#include <openssl/obj_mac.h>
#include <stdlib.h>

#include "parsers/base/memory.h"

/* Returns the place of `s` in the batch. */
static size_t find_or_add(struct p256_batch *batch, const char *s)
{
    for (size_t i = 0; i < batch->count; i++)
        if (memcmp(batch->items[i].s, s, P256_NUMBER_SIZE) == 0)
            return i;
    if (batch->count == P256_BATCH_MAX)
        p256_batch_clear(batch);
    memcpy(batch->items[batch->count].s, s, P256_NUMBER_SIZE);
    return batch->count++;
}

void p256_batch_add(struct p256_batch *batch, struct span signature)
{
    if (signature.size == P256_PAIR_SIZE)
        find_or_add(batch, signature.data + P256_NUMBER_SIZE);
}

#ifndef OPENSSL_NO_DEPRECATED_3_0

struct p256_table {
    EC_GROUP *curve, *key_group;
    EC_POINT *sum, *key_part;
    BN_CTX *numbers;
    BN_MONT_CTX *modulo_order;
};

void p256_table_destroy(struct p256_table *table)
{
    if (!table)
        return;
    EC_POINT_free(table->sum);
    EC_POINT_free(table->key_part);
    EC_GROUP_free(table->curve);
    EC_GROUP_free(table->key_group);
    BN_CTX_free(table->numbers);
    BN_MONT_CTX_free(table->modulo_order);
    free(table);
}

struct p256_table *p256_table_create(struct span key)
{
    if (key.size != P256_PAIR_SIZE)
        return NULL;
    struct p256_table *table = memory_new(1, sizeof *table);
    table->curve = memory_check(EC_GROUP_new_by_curve_name(NID_X9_62_prime256v1));
    table->key_group = memory_check(EC_GROUP_dup(table->curve));
    table->sum = memory_check(EC_POINT_new(table->curve));
    table->key_part = memory_check(EC_POINT_new(table->curve));
    table->numbers = memory_check(BN_CTX_new());
    table->modulo_order = memory_check(BN_MONT_CTX_new());

    const BIGNUM *order = EC_GROUP_get0_order(table->curve);
    uint8_t point[1 + P256_PAIR_SIZE] = {POINT_CONVERSION_UNCOMPRESSED};
    memcpy(point + 1, key.data, key.size);
    if (EC_POINT_oct2point(table->curve, table->key_part, point, sizeof point, table->numbers) &&
        EC_GROUP_set_generator(table->key_group, table->key_part, order, BN_value_one()) &&
        EC_GROUP_precompute_mult(table->key_group, table->numbers) &&
        BN_MONT_CTX_set(table->modulo_order, order, table->numbers))
        return table;
    p256_table_destroy(table);
    return NULL;
}

/* It lives until BN_CTX_end(), as does the next. */
static BIGNUM *new_number(struct p256_table *table)
{
    return memory_check(BN_CTX_get(table->numbers));
}

static BIGNUM *read_number(struct p256_table *table, const void *bytes)
{
    return memory_check(BN_bin2bn(bytes, P256_NUMBER_SIZE, new_number(table)));
}

static bool is_in_range(const struct p256_table *table, const BIGNUM *number)
{
    return !BN_is_zero(number) && BN_cmp(number, EC_GROUP_get0_order(table->curve)) < 0;
}

/* The Montgomery product: ab/R modulo the order, where R is 2^256. */
static bool multiply(struct p256_table *table, BIGNUM *out, const BIGNUM *a, const BIGNUM *b)
{
    return BN_mod_mul_montgomery(out, a, b, table->modulo_order, table->numbers);
}

/* Finds R/s for each new s in the batch. It inverts the product of all, and then multiplies out
 * the others for each (Montgomery's trick). An s that is out of range counts as 1. */
static bool invert_batch(struct p256_table *table, struct p256_batch *batch)
{
    BIGNUM *s[P256_BATCH_MAX], *before[P256_BATCH_MAX], *product = new_number(table);
    size_t first = batch->inverted, count = batch->count - first;
    bool good = BN_one(product);
    for (size_t i = 0; i < count; i++) {
        s[i] = read_number(table, batch->items[first + i].s);
        before[i] = memory_check(BN_copy(new_number(table), product));
        good = good && (is_in_range(table, s[i]) || BN_one(s[i])) &&
               multiply(table, product, product, s[i]);
    }
    BIGNUM *inverse = new_number(table);
    good = good &&
           BN_mod_inverse(inverse, product, EC_GROUP_get0_order(table->curve), table->numbers) &&
           BN_to_montgomery(inverse, inverse, table->modulo_order, table->numbers);
    for (size_t i = count; good && i-- > 0;)
        good = multiply(table, product, inverse, before[i]) &&
               BN_bn2binpad(product, batch->items[first + i].inverse, P256_NUMBER_SIZE) > 0 &&
               multiply(table, inverse, inverse, s[i]);
    batch->inverted = good ? batch->count : first;
    return good;
}

/* Whether the x of `table->sum`, modulo the order, is `r`. The point at infinity has none. */
static bool sum_matches(struct p256_table *table, const BIGNUM *r)
{
    BIGNUM *x = new_number(table);
    return EC_POINT_get_affine_coordinates(table->curve, table->sum, x, NULL, table->numbers) &&
           BN_nnmod(x, x, EC_GROUP_get0_order(table->curve), table->numbers) && BN_cmp(x, r) == 0;
}

static bool verify(struct p256_table *table, struct p256_batch *batch, const uint8_t *digest,
                   const char *signature)
{
    const char *s = signature + P256_NUMBER_SIZE;
    BIGNUM *r = read_number(table, signature), *e = read_number(table, digest);
    if (!is_in_range(table, r) || !is_in_range(table, read_number(table, s)))
        return false;
    size_t place = find_or_add(batch, s);
    if (place >= batch->inverted && !invert_batch(table, batch))
        return false;
    BIGNUM *inverse = read_number(table, batch->items[place].inverse);
    BIGNUM *u1 = new_number(table), *u2 = new_number(table);
    return BN_nnmod(e, e, EC_GROUP_get0_order(table->curve), table->numbers) &&
           multiply(table, u1, e, inverse) && multiply(table, u2, r, inverse) &&
           EC_POINT_mul(table->curve, table->sum, u1, NULL, NULL, table->numbers) &&
           EC_POINT_mul(table->key_group, table->key_part, u2, NULL, NULL, table->numbers) &&
           EC_POINT_add(table->curve, table->sum, table->sum, table->key_part, table->numbers) &&
           sum_matches(table, r);
}

bool p256_table_verifies(struct p256_table *table, struct p256_batch *batch,
                         const uint8_t digest[P256_NUMBER_SIZE], struct span signature)
{
    BN_CTX_start(table->numbers);
    bool good = signature.size == P256_PAIR_SIZE && verify(table, batch, digest, signature.data);
    BN_CTX_end(table->numbers);
    return good;
}

#else /* No table is ever made, so libcrypto's verifier does all the work. */

struct p256_table *p256_table_create(struct span key)
{
    (void)key;
    return NULL;
}

void p256_table_destroy(struct p256_table *table)
{
    (void)table;
}

bool p256_table_verifies(struct p256_table *table, struct p256_batch *batch,
                         const uint8_t digest[P256_NUMBER_SIZE], struct span signature)
{
    (void)table, (void)batch, (void)digest, (void)signature;
    return false;
}

#endif
