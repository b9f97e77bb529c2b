#include "parsers/dns/response.h"
#include "unit.h"

#define TLD SPAN("\3tld\0")
#define CUT SPAN("\4shop\3tld\0")

/* The RRSIG of an NSEC record, by tld, with this original TTL and expiration. */
#define SIGNATURE(ttl, expiration) SPAN("\0\x2f\x0d\2" ttl expiration "\0\0\0\0\0\1\3tld\0sig")

static void add(struct buffer *reply, uint16_t type, uint32_t ttl, struct span rdata)
{
    assert_true(message_add(reply, SECTION_AUTHORITY, CUT, &(struct dns_message){.bytes = rdata},
                            &(struct dns_record){.type = type, .ttl = ttl, .rdata = rdata}));
}

/* RFC 4035 section 5.3.3: the TTLs in a referral are not signed, and anyone may have raised them.
 */
TEST(a_referral_lives_no_longer_than_its_signatures_say)
{
    struct buffer reply = {0};
    struct response_buffers buffers = {0};
    struct response response;
    message_begin(&reply, FLAG_QR, CUT, TYPE_CAA);
    add(&reply, TYPE_NS, 86400, SPAN("\2ns\0"));
    add(&reply, TYPE_NSEC, 86400, SPAN("\0\0\1\x20"));
    add(&reply, TYPE_RRSIG, 86400, SIGNATURE("\0\0\1\0", "\0\0\0\x09"));
    add(&reply, TYPE_RRSIG, 86400,
        SIGNATURE("\0\0\2\0", "\xff\xff\xff\xf0")); /* Before the wrap. */
    response_classify(&response, &buffers, buffer_span(&reply), TLD, CUT, TYPE_CAA);
    assert_int_equal(response.kind, RESPONSE_REFERRAL);
    assert_int_equal(response.signer_size, TLD.size);
    assert_int_equal(response.ttl, 256);
    assert_int_equal(response.signed_until, 0xfffffff0);
    response_buffers_free(&buffers);
    buffer_free(&reply);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_referral_lives_no_longer_than_its_signatures_say),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
