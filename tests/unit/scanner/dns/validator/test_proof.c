/* Each case is a valid proof, or differs from one in a single detail. Every record is signed with
 * the zone's real key, so that only that detail can make the proof fail. */
#include <openssl/sha.h>

#include "parsers/dns/message.h"
#include "parsers/dns/rrset.h"
#include "scanner/dns/validator/proof.h"
#include "signer.h"

enum { NOW = 1800000000, HASH_SIZE = SHA_DIGEST_LENGTH };

#define ZONE "example"
#define CUT "c.example"
#define OR(value, otherwise) ((value) ? (value) : (otherwise))

/* Type bitmaps. */
#define NS SPAN_INIT("\0\1\x20")
#define NS_DS SPAN_INIT("\0\6\x20\0\0\0\0\x10")
#define NS_SOA SPAN_INIT("\0\1\x22")
#define ONLY_A SPAN_INIT("\0\1\x40")
#define DNAME SPAN_INIT("\0\5\0\0\0\0\1")

/* An NSEC or NSEC3 record and its signature. A field left at zero gets its valid value. */
struct planned_record {
    uint16_t type;
    const char *name;
    struct span types;

    /* Of NSEC3. The owner is the hash of `name` plus `from`, and the next is it plus `to`. */
    int from, to;
    uint8_t flags, hash_algorithm, next_size;
    uint16_t iterations;
    const char *salt, *zone, *label, *label_end;
    uint16_t stated_iterations;
    const char *stated_salt;

    bool is_unsigned;
    unsigned bad_signatures_before;
    const char *signer, *signature_owner;
    uint16_t signature_type, covered, tag_error;
    uint8_t algorithm, labels;
    int inception, expiration; /* From now. */
};

struct planned_keys {
    const char *signers[2];
    uint16_t type, flags;
    uint8_t protocol;
    bool is_unsigned, is_cut_short;
};

struct plan {
    struct planned_record records[4];
    const char *cut;
    struct planned_keys keys;
    bool has_answer, is_cut_short;
    time_t now;
};

#define NSEC(...)                      \
    {                                  \
        .type = TYPE_NSEC, __VA_ARGS__ \
    }
#define CUT_NSEC(...) NSEC(.name = CUT, .types = NS, __VA_ARGS__)
#define MATCH(of, ...)                                       \
    {                                                        \
        .type = TYPE_NSEC3, .name = of, .to = 1, __VA_ARGS__ \
    }
#define CUT_MATCH(...) MATCH(CUT, .types = NS, __VA_ARGS__)
#define APEX MATCH(ZONE, .types = NS_SOA)
#define SPAN_AT(of, low, high, ...)                                          \
    {                                                                        \
        .type = TYPE_NSEC3, .name = of, .from = low, .to = high, __VA_ARGS__ \
    }
#define OPT_OUT(of, ...) SPAN_AT(of, -1, 1, .flags = 1, __VA_ARGS__)

static void put_name(struct buffer *out, const char *name)
{
    out->size += name_to_wire(span_of(name), buffer_reserve(out, NAME_WIRE_MAX));
}

static void put_u32(struct buffer *out, uint32_t number)
{
    buffer_put_u16(out, (uint16_t)(number >> 16));
    buffer_put_u16(out, (uint16_t)number);
}

static void put_record(struct buffer *out, const char *owner, uint16_t type, struct span rdata)
{
    put_name(out, owner);
    buffer_put_u16(out, type);
    buffer_put_u16(out, DNS_CLASS_IN);
    put_u32(out, 300);
    rrset_add(out, rdata);
}

static void begin_message(struct buffer *out, const char *name, uint16_t type)
{
    char wire[NAME_WIRE_MAX];
    message_begin(out, FLAG_QR, (struct span){wire, name_to_wire(span_of(name), wire)}, type);
}

static void add_record(struct buffer *message, enum dns_section_id section, const char *owner,
                       uint16_t type, const struct buffer *rdata)
{
    put_record(message, owner, type, buffer_span(rdata));
    message->data[7 + 2 * section]++;
}

static void hash_of(const struct planned_record *record, int addend, uint8_t hash[HASH_SIZE])
{
    struct buffer input = {0};
    put_name(&input, record->name);
    for (unsigned i = 0; i <= record->iterations; i++) {
        buffer_put_string(&input, OR(record->salt, ""));
        SHA1((uint8_t *)input.data, input.size, hash);
        input.size = 0;
        buffer_put_bytes(&input, hash, HASH_SIZE);
    }
    buffer_free(&input);
    int last = hash[HASH_SIZE - 1] + addend;
    assert_in_range(last, 0, UINT8_MAX);
    hash[HASH_SIZE - 1] = (uint8_t)last;
}

static void describe_nsec3(const struct planned_record *record, struct buffer *owner,
                           struct buffer *rdata)
{
    uint8_t hash[HASH_SIZE + 1] = {0};
    hash_of(record, record->from, hash);
    for (unsigned bit = 0; !record->label && bit < 8 * HASH_SIZE; bit += 5)
        buffer_put_char(owner,
                        "0123456789abcdefghijklmnopqrstuv"
                            [(hash[bit / 8] << 8 | hash[bit / 8 + 1]) >> (11 - bit % 8) & 31]);
    buffer_printf(owner, "%s%s.%s", OR(record->label, ""), OR(record->label_end, ""),
                  OR(record->zone, ZONE));

    const char *salt = OR(record->stated_salt, OR(record->salt, ""));
    buffer_put_bytes(rdata, (uint8_t[]){OR(record->hash_algorithm, 1), record->flags}, 2);
    buffer_put_u16(rdata, OR(record->stated_iterations, record->iterations));
    buffer_printf(rdata, "%c%s%c", (int)strlen(salt), salt, OR(record->next_size, HASH_SIZE));
    hash_of(record, record->to, hash);
    buffer_put_bytes(rdata, hash, OR(record->next_size, HASH_SIZE));
}

static uint16_t key_tag(const struct buffer *dnskey)
{
    uint32_t sum = 0;
    for (struct cursor in = cursor_over(buffer_span(dnskey)); in.rest.size > 0;)
        sum += cursor_u16(&in);
    return (uint16_t)(sum + (sum >> 16));
}

/* The signature is over what a careless validator would take for the data: the zone as its signer,
 * and the type that is said to be covered. */
static void add_signature(struct buffer *message, const struct plan *plan,
                          const struct planned_record *record, const struct signer *signer,
                          const char *owner, struct span rdata)
{
    struct buffer rrsig = {0}, data = {0};
    uint32_t now = (uint32_t)OR(plan->now, NOW);
    uint8_t labels = 1;
    for (const char *at = owner; *at; at++)
        labels = (uint8_t)(labels + (*at == '.'));
    buffer_put_u16(&rrsig, OR(record->covered, record->type));
    buffer_put_bytes(&rrsig,
                     (uint8_t[]){OR(record->algorithm, ED25519), OR(record->labels, labels)}, 2);
    put_u32(&rrsig, 300);
    put_u32(&rrsig, now + (uint32_t)record->expiration);
    put_u32(&rrsig, now + (uint32_t)record->inception);
    buffer_put_u16(&rrsig, key_tag(&signer->dnskey) ^ record->tag_error);
    buffer_put(&data, buffer_span(&rrsig));
    put_name(&data, ZONE);
    put_record(&data, owner, OR(record->covered, record->type), rdata);
    put_name(&rrsig, OR(record->signer, ZONE));
    for (unsigned i = 0; i < record->bad_signatures_before; i++)
        add_record(message, SECTION_AUTHORITY, owner, TYPE_RRSIG, &rrsig);
    signer_sign(signer, buffer_span(&data), &rrsig);
    add_record(message, SECTION_AUTHORITY, OR(record->signature_owner, owner),
               OR(record->signature_type, TYPE_RRSIG), &rrsig);
    buffer_free(&rrsig);
    buffer_free(&data);
}

static void make_proof(struct buffer *message, const struct plan *plan, const struct signer *signer)
{
    struct buffer owner = {0}, rdata = {0};
    begin_message(message, OR(plan->cut, CUT), TYPE_DS);
    if (plan->has_answer)
        add_record(message, SECTION_ANSWER, CUT, TYPE_DS, &rdata);
    for (size_t i = 0; i < COUNT_OF(plan->records) && plan->records[i].type; i++) {
        const struct planned_record *record = &plan->records[i];
        owner.size = rdata.size = 0;
        if (record->type == TYPE_NSEC3) {
            describe_nsec3(record, &owner, &rdata);
        } else {
            buffer_put_string(&owner, record->name);
            put_name(&rdata, "Next.example");
        }
        buffer_put_char(&owner, '\0');
        buffer_put(&rdata, record->types);
        add_record(message, SECTION_AUTHORITY, owner.data, record->type, &rdata);
        if (!record->is_unsigned)
            add_signature(message, plan, record, signer, owner.data, buffer_span(&rdata));
    }
    message->data[DNS_HEADER_SIZE - 1] = (char)plan->is_cut_short; /* It promises a record. */
    buffer_free(&owner);
    buffer_free(&rdata);
}

/* libunbound has checked the signatures here, so they need only name their signers. */
static void make_keys(struct buffer *message, const struct planned_keys *keys,
                      const struct signer *signer)
{
    const char *signers[] = {OR(keys->signers[0], ZONE), keys->signers[1]};
    struct buffer rdata = {0};
    begin_message(message, ZONE, TYPE_DNSKEY);
    buffer_put(&rdata, buffer_span(&signer->dnskey));
    buffer_put_u16(&rdata, 1); /* Another key, with the next tag. */
    add_record(message, SECTION_ANSWER, ZONE, TYPE_DNSKEY, &rdata);
    add_record(message, SECTION_ANSWER, ZONE, OR(keys->type, TYPE_DNSKEY), &signer->dnskey);
    for (size_t i = 0; i < COUNT_OF(signers) && signers[i] && !keys->is_unsigned; i++) {
        rdata.size = 18;
        put_name(&rdata, signers[i]);
        add_record(message, SECTION_ANSWER, ZONE, TYPE_RRSIG, &rdata);
    }
    message->data[DNS_HEADER_SIZE - 1] = (char)keys->is_cut_short;
    buffer_free(&rdata);
}

static void check_plan(bool expected, const char *what, const struct plan *plan)
{
    struct signatures signatures;
    struct signer signer = signer_create(ED25519, 32);
    struct buffer proof = {0}, keys = {0};
    uint16_t flags = OR(plan->keys.flags, 0x100);
    memcpy(signer.dnskey.data,
           (uint8_t[]){(uint8_t)(flags >> 8), (uint8_t)flags, OR(plan->keys.protocol, 3)}, 3);
    make_proof(&proof, plan, &signer);
    make_keys(&keys, &plan->keys, &signer);
    signatures_init(&signatures);
    if (proof_holds(&signatures, buffer_span(&proof), buffer_span(&keys), OR(plan->now, NOW)) !=
        expected)
        fail_msg("the proof %s: %s", expected ? "fails" : "holds", what);
    signatures_free(&signatures);
    signer_free(&signer);
    buffer_free(&proof);
    buffer_free(&keys);
}

#define HOLDS(what, ...) check_plan(true, what, &(struct plan){.records = __VA_ARGS__})
#define FAILS(what, ...) check_plan(false, what, &(struct plan){.records = __VA_ARGS__})

TEST(plain_proofs_hold)
{
    HOLDS("NSEC, in the one second of its validity", {CUT_NSEC()});
    HOLDS("two labels down", {NSEC(.name = "c.b.example", .types = NS)}, .cut = "c.b.example");
    HOLDS("with a later window", {NSEC(.name = CUT, .types = SPAN_INIT("\0\1\x20\1\1\x40"))});
    HOLDS("a signer in capitals", {CUT_NSEC(.signer = "EXAMPLE")});
    HOLDS("a key-signing key", {CUT_NSEC()}, .keys.flags = 0x101);
    HOLDS("after other signatures", {CUT_NSEC(.bad_signatures_before = 5)});
    HOLDS("where the time wraps", {CUT_NSEC(.inception = -9, .expiration = 9)}, .now = UINT32_MAX);
    HOLDS("NSEC3", {CUT_MATCH()});
    HOLDS("100 iterations", {CUT_MATCH(.iterations = 100)});
    HOLDS("the hash of RFC 5155 appendix A",
          {MATCH("a.example", .types = NS, .iterations = 12, .salt = "\xaa\xbb\xcc\xdd",
                 .label = "35mthgpgcu1qg68fab165klnsnk3dpvl")},
          .cut = "a.example");
    HOLDS("opt-out", {APEX, OPT_OUT(CUT)});
    HOLDS("opt-out, in another order and with more", {OPT_OUT(CUT), MATCH("x.example"), APEX});
    HOLDS("opt-out beside a span without it", {APEX, OPT_OUT(CUT), SPAN_AT(CUT, 2, 3)});
    HOLDS("opt-out of the next closer name", {APEX, OPT_OUT(CUT)}, .cut = "b." CUT);
    HOLDS("an empty non-terminal encloses", {MATCH(CUT), OPT_OUT("b." CUT)}, .cut = "b." CUT);
    HOLDS("a chain of one", {SPAN_AT(ZONE, 0, 0, .types = NS_SOA, .flags = 1)});
    HOLDS("after the last hash", {MATCH(ZONE), SPAN_AT(CUT, -1, -2, .flags = 1)});
    HOLDS("before the first hash", {MATCH(ZONE), SPAN_AT(CUT, 2, 1, .flags = 1)});
}

TEST(the_types_must_show_an_unsigned_delegation_from_the_parents_side)
{
    FAILS("NSEC with DS", {NSEC(.name = CUT, .types = NS_DS)});
    FAILS("NSEC with SOA", {NSEC(.name = CUT, .types = NS_SOA)});
    FAILS("NSEC without NS", {NSEC(.name = CUT, .types = ONLY_A)});
    FAILS("NSEC without types", {NSEC(.name = CUT)});
    FAILS("the bit of NS in another window", {NSEC(.name = CUT, .types = SPAN_INIT("\1\1\x20"))});
    FAILS("NSEC3 with DS", {MATCH(CUT, .types = NS_DS), APEX, OPT_OUT(CUT)});
    FAILS("NSEC3 with SOA", {MATCH(CUT, .types = NS_SOA)});
    FAILS("NSEC3 without NS", {MATCH(CUT, .types = ONLY_A, .flags = 1)});
    FAILS("DS in a second window 0",
          {NSEC(.name = CUT, .types = SPAN_INIT("\0\1\x20\0\6\0\0\0\0\0\x10"))});
    FAILS("an empty window", {NSEC(.name = CUT, .types = SPAN_INIT("\0\1\x20\1\0"))});
    FAILS("a window of 33 bytes",
          {NSEC(.name = CUT, .types = SPAN_INIT("\0\1\x20\1\x21"
                                                "0123456789abcdef0123456789abcdef0"))});
    FAILS("a window that is cut short", {NSEC(.name = CUT, .types = SPAN_INIT("\0\1\x20\1\2\1"))});
}

TEST(the_records_must_be_about_the_cut_and_that_below_the_zone)
{
    FAILS("no records", {{0}});
    FAILS("a sibling's NSEC", {NSEC(.name = "b.example", .types = NS)});
    FAILS("an ancestor's NSEC", {CUT_NSEC()}, .cut = "b." CUT);
    FAILS("a sibling's NSEC3", {MATCH("b.example", .types = NS)});
    FAILS("the zone's own name", {NSEC(.name = ZONE, .types = NS)}, .cut = ZONE);
    FAILS("a name in another zone", {NSEC(.name = "c.exampel", .types = NS)}, .cut = "c.exampel");
    FAILS("a hash in another zone", {CUT_MATCH(.zone = "exampel")});
    FAILS("a hash further down", {CUT_MATCH(.zone = "b.example")});
    FAILS("a DS beside it", {CUT_NSEC()}, .has_answer = true);
    FAILS("a message that is cut short", {CUT_NSEC()}, .is_cut_short = true);
}

TEST(opt_out_needs_the_closest_encloser_and_a_span_over_the_next_closer_name)
{
    FAILS("no encloser", {OPT_OUT(CUT)});
    FAILS("an encloser above the zone", {MATCH(""), OPT_OUT(ZONE)});
    FAILS("no span", {MATCH(ZONE, .types = NS_SOA, .flags = 1)});
    FAILS("the flag on the encloser", {MATCH(ZONE, .flags = 1), SPAN_AT(CUT, -1, 1)});
    FAILS("a second span without the flag", {APEX, OPT_OUT(CUT), SPAN_AT(CUT, -2, 2)});
    FAILS("a span that ends at the name", {APEX, SPAN_AT(CUT, -1, 0, .flags = 1)});
    FAILS("a span before the name", {APEX, SPAN_AT(CUT, -2, -1, .flags = 1)});
    FAILS("a span after the name", {APEX, SPAN_AT(CUT, 1, 2, .flags = 1)});
    FAILS("a span around all else", {MATCH(ZONE), SPAN_AT(CUT, 1, -1, .flags = 1)});
    FAILS("a span over the cut, but not the next closer", {APEX, OPT_OUT("b." CUT)},
          .cut = "b." CUT);
    FAILS("a delegation encloses", {MATCH(CUT, .types = NS_DS), OPT_OUT("b." CUT)},
          .cut = "b." CUT);
    FAILS("a DNAME encloses", {MATCH(CUT, .types = DNAME), OPT_OUT("b." CUT)}, .cut = "b." CUT);
}

TEST(what_is_not_plain_is_left_to_libunbound)
{
    FAILS("two NSEC records", {CUT_NSEC(), NSEC(.name = "b.example")});
    FAILS("NSEC3 and NSEC", {CUT_MATCH(), CUT_NSEC()});
    FAILS("four records", {CUT_MATCH(), APEX, MATCH("x.example"), MATCH("y.example")});
    FAILS("101 iterations", {CUT_MATCH(.iterations = 101)});
    FAILS("an unknown hash", {CUT_MATCH(.hash_algorithm = 2)});
    FAILS("an unknown flag", {CUT_MATCH(.flags = 2)});
    FAILS("two numbers of iterations", {APEX, OPT_OUT(CUT, .stated_iterations = 1)});
    FAILS("two salts", {APEX, OPT_OUT(CUT, .stated_salt = "x")});
    FAILS("a long next hash", {CUT_MATCH(.next_size = HASH_SIZE + 1)});
    FAILS("a long owner", {CUT_MATCH(.label_end = "0")});
    FAILS("an owner that is no base 32",
          {CUT_MATCH(), MATCH(ZONE, .label = "0123456789abcdefghijklmnopqrstuw")});
    FAILS("nor is this", {CUT_MATCH(), MATCH(ZONE, .label = "0123456789abcdefghijklmnopqrstu_")});
    FAILS("too many signatures", {CUT_NSEC(.bad_signatures_before = 6)});
}

TEST(each_record_needs_the_zones_signature_within_its_validity)
{
    FAILS("none", {CUT_NSEC(.is_unsigned = true)});
    FAILS("none on the encloser", {OPT_OUT(CUT), MATCH(ZONE, .is_unsigned = true)});
    FAILS("none on the span", {OPT_OUT(CUT, .is_unsigned = true), APEX});
    FAILS("only bad ones", {CUT_NSEC(.bad_signatures_before = 1, .signature_type = TYPE_DS)});
    FAILS("expired a second ago", {CUT_NSEC(.inception = -9, .expiration = -1)});
    FAILS("valid in a second", {CUT_NSEC(.inception = 1, .expiration = 9)});
    FAILS("another signer", {CUT_NSEC(.signer = "exampel")});
    FAILS("under another owner", {CUT_NSEC(.signature_owner = "b.example")});
    FAILS("of another type", {CUT_NSEC(.covered = TYPE_NSEC3)});
    FAILS("made from a wildcard", {CUT_NSEC(.labels = 1)});
    FAILS("too many labels", {CUT_NSEC(.labels = 3)});
    FAILS("another algorithm", {CUT_NSEC(.algorithm = P256)});
    FAILS("another key tag", {CUT_NSEC(.tag_error = 0x100)});
}

TEST(the_key_must_be_a_zones_own_and_in_force)
{
    FAILS("no zone key", {CUT_NSEC()}, .keys.flags = 1);
    FAILS("revoked", {CUT_NSEC()}, .keys.flags = 0x180);
    FAILS("another protocol", {CUT_NSEC()}, .keys.protocol = 2);
    FAILS("no DNSKEY record", {CUT_NSEC()}, .keys.type = TYPE_DS);
    FAILS("signed from above", {CUT_NSEC()}, .keys.signers = {""});
    FAILS("signed from above too", {CUT_NSEC()}, .keys.signers = {"", ZONE});
    FAILS("unsigned", {CUT_NSEC()}, .keys.is_unsigned = true);
    FAILS("cut short", {CUT_NSEC()}, .keys.is_cut_short = true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(plain_proofs_hold),
        cmocka_unit_test(the_types_must_show_an_unsigned_delegation_from_the_parents_side),
        cmocka_unit_test(the_records_must_be_about_the_cut_and_that_below_the_zone),
        cmocka_unit_test(opt_out_needs_the_closest_encloser_and_a_span_over_the_next_closer_name),
        cmocka_unit_test(what_is_not_plain_is_left_to_libunbound),
        cmocka_unit_test(each_record_needs_the_zones_signature_within_its_validity),
        cmocka_unit_test(the_key_must_be_a_zones_own_and_in_force),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
