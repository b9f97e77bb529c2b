#include "scanner/dns/validator/signature.h"
#include "signer.h"

#define DATA SPAN("signed data")

enum { DNSKEY_ALGORITHM_AT = 3 };

struct signed_data {
    struct signatures signatures;
    struct signer signer;
    struct buffer data, signature;
};

static void begin(struct signed_data *own, uint8_t algorithm, size_t size)
{
    *own = (struct signed_data){.signer = signer_create(algorithm, size)};
    signatures_init(&own->signatures);
    buffer_put(&own->data, DATA);
    signer_sign(&own->signer, DATA, &own->signature);
}

static void end(struct signed_data *own)
{
    signatures_free(&own->signatures);
    signer_free(&own->signer);
    buffer_free(&own->data);
    buffer_free(&own->signature);
}

static bool verifies(struct signed_data *own)
{
    return signature_verifies(&own->signatures, buffer_span(&own->signer.dnskey),
                              buffer_span(&own->data), buffer_span(&own->signature));
}

static void check_each_change(struct signed_data *own, struct buffer *part, size_t from)
{
    size_t size = part->size;
    for (size_t at = from; at < size; at++) {
        part->data[at] ^= 4;
        assert_false(verifies(own));
        part->data[at] ^= 4;
    }
    buffer_put_char(part, 0);
    for (part->size = 0; part->size <= size + 1; part->size++)
        assert_int_equal(verifies(own), part->size == size);
    part->size = size;
}

/* The right one comes first, so that it is remembered while the others are tried. */
TEST(a_signature_verifies_until_a_byte_of_it_or_its_data_or_its_key_changes)
{
    static const uint8_t kinds[][2] = {
        {RSA_SHA256, 128}, {RSA_SHA512, 128}, {P256, 32}, {P384, 48}, {ED25519, 32}};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        struct signed_data own;
        begin(&own, kinds[i][0], kinds[i][1]);
        assert_true(verifies(&own));
        check_each_change(&own, &own.signature, 0);
        check_each_change(&own, &own.data, 0);
        check_each_change(&own, &own.signer.dnskey, DNSKEY_ALGORITHM_AT);
        end(&own);
    }
}

TEST(a_key_that_has_verified_thousands_of_signatures_is_as_strict_as_before)
{
    struct signed_data own;
    begin(&own, P256, 32);
    for (uint16_t i = 0; i < 2100; i++) {
        own.data.size = own.signature.size = 0;
        buffer_put_u16(&own.data, i);
        signer_sign(&own.signer, buffer_span(&own.data), &own.signature);
        assert_true(verifies(&own));
    }
    check_each_change(&own, &own.signature, 0);
    check_each_change(&own, &own.data, 0);
    check_each_change(&own, &own.signer.dnskey, DNSKEY_ALGORITHM_AT);
    end(&own);
}

TEST(sha1_and_short_rsa_keys_are_left_to_libunbound)
{
    static const uint8_t kinds[][2] = {{RSA_SHA1, 128}, {RSA_SHA256, 127}};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        struct signed_data own;
        begin(&own, kinds[i][0], kinds[i][1]);
        assert_false(verifies(&own));
        end(&own);
    }
}

TEST(the_numbers_of_ecdsa_may_not_be_padded)
{
    struct signed_data own;
    begin(&own, P256, 32);
    char padded[66] = {0};
    memcpy(padded + 1, own.signature.data, 32);
    memcpy(padded + 34, own.signature.data + 32, 32);
    own.signature.size = 0;
    buffer_put_bytes(&own.signature, padded, sizeof padded);
    assert_false(verifies(&own));
    end(&own);
}

TEST(bytes_that_move_from_the_data_to_the_signature_are_not_taken_for_what_was_verified)
{
    struct signed_data own;
    begin(&own, ED25519, 32);
    assert_true(verifies(&own));
    buffer_put_char(&own.signature, own.data.data[0]);
    buffer_consume(&own.data, 1);
    assert_false(verifies(&own));
    end(&own);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_signature_verifies_until_a_byte_of_it_or_its_data_or_its_key_changes),
        cmocka_unit_test(a_key_that_has_verified_thousands_of_signatures_is_as_strict_as_before),
        cmocka_unit_test(sha1_and_short_rsa_keys_are_left_to_libunbound),
        cmocka_unit_test(the_numbers_of_ecdsa_may_not_be_padded),
        cmocka_unit_test(
            bytes_that_move_from_the_data_to_the_signature_are_not_taken_for_what_was_verified),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
