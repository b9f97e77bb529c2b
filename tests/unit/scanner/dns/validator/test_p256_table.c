/* Every expected value comes from libcrypto's own verifier. */
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/ec.h>
#include <openssl/obj_mac.h>

#include "scanner/dns/validator/p256_table.h"
#include "unit.h"

#ifndef OPENSSL_NO_DEPRECATED_3_0

enum { SIZE = P256_NUMBER_SIZE };

struct sample {
    uint8_t digest[SIZE], signature[P256_PAIR_SIZE];
};

static uint64_t seed = 1;
static BN_CTX *numbers;
static EC_GROUP *curve;
static const BIGNUM *order;
static EC_KEY *reference;
static struct p256_table *table;
static struct p256_batch batch;

static BIGNUM *number(BN_ULONG value)
{
    BIGNUM *result = BN_CTX_get(numbers);
    assert_true(BN_set_word(result, value));
    return result;
}

static BIGNUM *random_number(void)
{
    uint8_t bytes[SIZE];
    for (size_t i = 0; i < SIZE; i++)
        bytes[i] = (uint8_t)random_below(&seed, 256);
    return BN_bin2bn(bytes, SIZE, number(0));
}

static BIGNUM *plus(const BIGNUM *a, const BIGNUM *b)
{
    BIGNUM *result = number(0);
    assert_true(BN_add(result, a, b));
    return result;
}

/* These three work modulo the order. */
static BIGNUM *times(const BIGNUM *a, const BIGNUM *b)
{
    BIGNUM *result = number(0);
    assert_true(BN_mod_mul(result, a, b, order, numbers));
    return result;
}

static BIGNUM *over(const BIGNUM *a, const BIGNUM *b)
{
    return times(a, BN_mod_inverse(number(0), b, order, numbers));
}

static BIGNUM *negative(const BIGNUM *a)
{
    BIGNUM *result = number(0);
    assert_true(BN_mod_sub(result, order, a, order, numbers));
    return result;
}

/* The r of a signature with the nonce `k`. */
static BIGNUM *r_of(const BIGNUM *k)
{
    EC_POINT *point = EC_POINT_new(curve);
    BIGNUM *x = number(0);
    assert_true(EC_POINT_mul(curve, point, k, NULL, NULL, numbers));
    assert_true(EC_POINT_get_affine_coordinates(curve, point, x, NULL, numbers));
    EC_POINT_free(point);
    return times(x, number(1));
}

/* The key becomes aG + bP. */
static void use_key(const BIGNUM *a, const EC_POINT *p, const BIGNUM *b)
{
    EC_POINT *key = EC_POINT_new(curve);
    uint8_t bytes[1 + P256_PAIR_SIZE];
    assert_true(EC_POINT_mul(curve, key, a, p, b, numbers));
    assert_true(EC_KEY_set_public_key(reference, key));
    EC_POINT_point2oct(curve, key, POINT_CONVERSION_UNCOMPRESSED, bytes, sizeof bytes, numbers);
    EC_POINT_free(key);
    p256_table_destroy(table);
    assert_non_null(table = p256_table_create((struct span){(char *)bytes + 1, P256_PAIR_SIZE}));
}

static struct sample sample_of(const BIGNUM *e, const BIGNUM *r, const BIGNUM *s)
{
    struct sample sample;
    assert_int_equal(BN_bn2binpad(e, sample.digest, SIZE), SIZE);
    assert_int_equal(BN_bn2binpad(r, sample.signature, SIZE), SIZE);
    assert_int_equal(BN_bn2binpad(s, sample.signature + SIZE, SIZE), SIZE);
    return sample;
}

static struct sample sign(const BIGNUM *private, const BIGNUM *e)
{
    BIGNUM *k = random_number(), *r = r_of(k);
    return sample_of(e, r, over(plus(e, times(r, private)), k));
}

static struct span signature_of(const struct sample *sample)
{
    return (struct span){(const char *)sample->signature, P256_PAIR_SIZE};
}

/* Fails the test unless both verifiers agree. */
static bool is_valid(struct sample sample)
{
    ECDSA_SIG *pair = ECDSA_SIG_new();
    ECDSA_SIG_set0(pair, BN_bin2bn(sample.signature, SIZE, NULL),
                   BN_bin2bn(sample.signature + SIZE, SIZE, NULL));
    bool expected = ECDSA_do_verify(sample.digest, SIZE, pair, reference) == 1;
    ECDSA_SIG_free(pair);
    assert_int_equal(p256_table_verifies(table, &batch, sample.digest, signature_of(&sample)),
                     expected);
    return expected;
}

TEST(random_signatures_verify_in_batches_of_any_size_unless_a_bit_is_changed)
{
    static const size_t sizes[] = {1, 2, 64, P256_BATCH_MAX, P256_BATCH_MAX + 9};
    for (size_t round = 0; round < COUNT_OF(sizes); round++) {
        struct sample samples[P256_BATCH_MAX + 9];
        BIGNUM *private = random_number();
        use_key(private, NULL, NULL);
        p256_batch_clear(&batch);
        for (size_t i = 0; i < sizes[round]; i++) {
            samples[i] = sign(private, random_number());
            if (i % 2)
                ((uint8_t *)&samples[i])[random_below(&seed, sizeof *samples)] ^=
                    (uint8_t)(1 << random_below(&seed, 8));
            if (i % 7 != 6)
                p256_batch_add(&batch, signature_of(&samples[i]));
        }
        for (size_t i = 0; i < sizes[round]; i++)
            assert_int_equal(is_valid(samples[i]), i % 2 == 0);
    }
}

TEST(r_or_s_out_of_range_fails_and_does_not_spoil_its_batch)
{
    BIGNUM *private = random_number(), *k = random_number(), *r = r_of(k), *all_ones = number(0);
    assert_true(BN_set_bit(all_ones, 8 * SIZE) && BN_sub_word(all_ones, 1));
    use_key(private, NULL, NULL);
    BIGNUM *e = times(plus(k, negative(times(r, private))), number(1)); /* So that s is 1. */
    const BIGNUM *edges[] = {number(0), order, plus(order, number(1)), all_ones};
    struct sample good = sign(private, e), bad[2 * COUNT_OF(edges)];
    p256_batch_clear(&batch);
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        bad[i] = i % 2 ? sample_of(e, r, edges[i / 2]) : sample_of(e, edges[i / 2], number(1));
        p256_batch_add(&batch, signature_of(&bad[i]));
    }
    assert_true(is_valid(good));
    assert_true(is_valid(sample_of(e, r, number(1))));
    assert_true(is_valid(sample_of(e, r, negative(number(1)))));
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(is_valid(bad[i]));
    assert_false(is_valid(sample_of(number(0), number(0), number(0))));

    const BIGNUM *digests[] = {number(0), order, all_ones};
    for (size_t i = 0; i < COUNT_OF(digests); i++)
        assert_true(is_valid(sign(private, digests[i])));
}

TEST(equal_points_are_doubled_and_a_sum_at_infinity_fails)
{
    const BIGNUM *privates[] = {random_number(), number(1), negative(number(1))};
    for (size_t i = 0; i < COUNT_OF(privates); i++) {
        use_key(privates[i], NULL, NULL);
        BIGNUM *k = random_number(), *r = r_of(k), *e = times(r, privates[i]);
        BIGNUM *s = over(plus(e, e), k);
        assert_true(is_valid(sample_of(e, r, s)));
        assert_false(is_valid(sample_of(negative(e), r, s)));
    }
}

/* The key is made to fit a point whose x is above the order. */
TEST(x_counts_modulo_the_order)
{
    EC_POINT *point = EC_POINT_new(curve);
    BIGNUM *r = number(1), *s = random_number(), *e = random_number();
    while (!EC_POINT_set_compressed_coordinates(curve, point, plus(order, r), 0, numbers))
        BN_add_word(r, 1);
    use_key(negative(over(e, r)), point, over(s, r));
    EC_POINT_free(point);
    assert_true(is_valid(sample_of(e, r, s)));
    assert_false(is_valid(sample_of(e, plus(order, r), s)));
}

TEST(a_key_off_the_curve_gets_no_table)
{
    char key[P256_PAIR_SIZE] = {0};
    assert_null(p256_table_create((struct span){key, sizeof key}));
    assert_null(p256_table_create((struct span){key, sizeof key - 1}));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_signatures_verify_in_batches_of_any_size_unless_a_bit_is_changed),
        cmocka_unit_test(r_or_s_out_of_range_fails_and_does_not_spoil_its_batch),
        cmocka_unit_test(equal_points_are_doubled_and_a_sum_at_infinity_fails),
        cmocka_unit_test(x_counts_modulo_the_order),
        cmocka_unit_test(a_key_off_the_curve_gets_no_table),
    };
    numbers = BN_CTX_new();
    BN_CTX_start(numbers);
    curve = EC_GROUP_new_by_curve_name(NID_X9_62_prime256v1);
    order = EC_GROUP_get0_order(curve);
    reference = EC_KEY_new_by_curve_name(NID_X9_62_prime256v1);
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    p256_table_destroy(table);
    EC_KEY_free(reference);
    EC_GROUP_free(curve);
    BN_CTX_free(numbers);
    return failures;
}

#else

int main(void)
{
    return p256_table_create(SPAN_NONE) != NULL;
}

#endif
