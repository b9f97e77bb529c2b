/* The filter verifies nothing, so these signatures have no signature bytes. */
#include "scanner/dns/validator/dnssec_records.h"
#include "scanner/dns/validator/rrsig_filter.h"
#include "unit.h"

#define HASH_LABEL "00000000000000000000000000000000"
#define NSEC3_RDATA(iterations) SPAN("\1\0\0" iterations "\0\24aaaaaaaaaaaaaaaaaaaa")
#define SOME_DAY 86400
#define KEY SPAN("\1\1\3\15key")
#define REVOKED_KEY SPAN("\1\x81\3\15key")

static struct buffer reply, filtered;
static struct revoked_keys revoked;

static struct span wire(const char *name)
{
    static char rooms[4][NAME_WIRE_MAX];
    static unsigned next;
    char *room = rooms[next++ % COUNT_OF(rooms)];
    return (struct span){room, name_to_wire(span_of(name), room)};
}

static void begin(const char *name, uint16_t type)
{
    message_begin(&reply, FLAG_QR, wire(name), type);
}

static void add(const char *owner, uint16_t type, struct span rdata)
{
    assert_true(message_add(&reply, type == TYPE_DNSKEY ? SECTION_ANSWER : SECTION_AUTHORITY,
                            wire(owner), &(struct dns_message){0},
                            &(struct dns_record){.type = type, .ttl = 300, .rdata = rdata}));
}

static void sign(const char *owner, uint16_t type, uint8_t labels, struct span signer,
                 struct span key)
{
    struct buffer rdata = {0};
    buffer_put_u16(&rdata, type);
    buffer_put_bytes(&rdata, (uint8_t[14]){13, labels}, 14);
    buffer_put_u16(&rdata, dnskey_tag(key));
    buffer_put(&rdata, signer);
    add(owner, TYPE_RRSIG, buffer_span(&rdata));
    buffer_free(&rdata);
}

/* Whether the reply comes through whole. If not, it must have lost a record. */
static bool passes(void)
{
    const char *problem = rrsig_filter(&filtered, buffer_span(&reply), &revoked, SOME_DAY);
    assert_int_equal(filtered.size < reply.size, problem != NULL);
    return !problem;
}

static bool signature_passes(const char *owner, uint16_t type, uint8_t labels, const char *signer)
{
    begin("www.a.tld", type == TYPE_DS ? TYPE_DS : TYPE_CAA);
    if (type == TYPE_NSEC3)
        add(owner, type, NSEC3_RDATA("\0"));
    sign(owner, type, labels, wire(signer), KEY);
    return passes();
}

TEST(a_record_must_lie_in_its_signers_zone)
{
    assert_true(signature_passes("www.a.tld", TYPE_CAA, 3, "a.tld"));
    assert_true(signature_passes("www.a.tld", TYPE_CAA, 2, "a.tld"));
    assert_false(signature_passes("www.a.tld", TYPE_CAA, 1, "a.tld"));
    assert_false(signature_passes("b.tld", TYPE_NSEC, 2, "a.tld"));
    assert_false(signature_passes("b.tld", TYPE_NSEC, 2, "b.tld"));
    assert_true(signature_passes("www.a.tld", TYPE_DS, 3, "a.tld"));
    assert_false(signature_passes("www.a.tld", TYPE_DS, 3, "www.a.tld"));
    assert_true(signature_passes(HASH_LABEL ".a.tld", TYPE_NSEC3, 3, "a.tld"));
    assert_false(signature_passes(HASH_LABEL ".a.tld", TYPE_NSEC3, 3, "tld"));

    begin("www." HASH_LABEL ".tld", TYPE_CAA);
    add(HASH_LABEL ".tld", TYPE_NSEC3, NSEC3_RDATA("\0"));
    sign(HASH_LABEL ".tld", TYPE_NSEC3, 2, wire(HASH_LABEL ".tld"), KEY);
    assert_false(passes());
}

TEST(only_ordinary_data_may_come_from_a_wildcard)
{
    static const uint16_t types[] = {TYPE_NSEC, TYPE_NSEC3, TYPE_DNAME, TYPE_DS, TYPE_DNSKEY};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        assert_true(signature_passes(HASH_LABEL ".a.tld", types[i], 3, "a.tld"));
        assert_false(signature_passes(HASH_LABEL ".a.tld", types[i], 2, "a.tld"));
    }
    assert_true(signature_passes("*.a.tld", TYPE_NSEC, 2, "a.tld"));
    assert_true(signature_passes("www.a.tld", TYPE_CNAME, 2, "a.tld"));

    begin("www.a.tld", TYPE_DS);
    sign("www.a.tld", TYPE_CNAME, 2, wire("a.tld"), KEY);
    assert_false(passes());
}

TEST(each_nsec_record_must_end_in_its_zone)
{
    begin("www.a.tld", TYPE_CAA);
    add("m.a.tld", TYPE_NSEC, wire("a.tld"));
    sign("m.a.tld", TYPE_NSEC, 3, wire("A.tld"), KEY);
    assert_true(passes());
    add("m.a.tld", TYPE_NSEC, wire("z.tld"));
    assert_false(passes());
}

TEST(a_signers_name_may_not_be_compressed)
{
    begin("a.tld", TYPE_CAA);
    sign("a.tld", TYPE_CAA, 2, SPAN("\xC0\x0C"), KEY);
    assert_false(passes());
}

TEST(nsec3_records_must_be_of_one_chain)
{
    assert_true(signature_passes(HASH_LABEL ".a.tld", TYPE_NSEC3, 3, "a.tld"));
    add(HASH_LABEL ".a.tld", TYPE_NSEC3, NSEC3_RDATA("\1"));
    assert_false(passes());
}

TEST(a_proof_of_no_ds_may_not_take_eight_hashes)
{
    for (size_t labels = 6; labels <= 7; labels++) {
        begin(&"7.6.5.4.3.2.1.a.tld"[2 * (7 - labels)], TYPE_DS);
        add(HASH_LABEL ".a.tld", TYPE_NSEC3, NSEC3_RDATA("\0"));
        sign(HASH_LABEL ".a.tld", TYPE_NSEC3, 3, wire("a.tld"), KEY);
        assert_int_equal(passes(), labels == 6);
    }
}

TEST(a_revoked_key_is_remembered_for_its_own_zone)
{
    begin("a.tld", TYPE_DNSKEY);
    add("a.tld", TYPE_DNSKEY, KEY);
    add("a.tld", TYPE_DNSKEY, REVOKED_KEY);
    revoked_keys_add(&revoked, buffer_span(&reply));

    begin("www.a.tld", TYPE_CAA);
    sign("www.a.tld", TYPE_CAA, 3, wire("a.tld"), KEY);
    sign("www.a.tld", TYPE_CAA, 3, wire("tld"), REVOKED_KEY);
    assert_true(passes());
    size_t size_without = reply.size;
    sign("www.a.tld", TYPE_CAA, 3, wire("a.tld"), REVOKED_KEY);
    assert_false(passes());
    assert_int_equal(filtered.size, size_without);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_record_must_lie_in_its_signers_zone),
        cmocka_unit_test(only_ordinary_data_may_come_from_a_wildcard),
        cmocka_unit_test(each_nsec_record_must_end_in_its_zone),
        cmocka_unit_test(a_signers_name_may_not_be_compressed),
        cmocka_unit_test(nsec3_records_must_be_of_one_chain),
        cmocka_unit_test(a_proof_of_no_ds_may_not_take_eight_hashes),
        cmocka_unit_test(a_revoked_key_is_remembered_for_its_own_zone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
