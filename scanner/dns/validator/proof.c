/* A wrong "true" here is a wrong permit, and a wrong "false" costs a millisecond. So only the plain
 * case passes: a few records of one kind, each alone at its owner, each signed by the zone within
 * its validity to the second, and none made from a wildcard. */
#include "scanner/dns/validator/proof.h"

#include <openssl/sha.h>

#include "parsers/dns/message.h"

enum { LINKS_MAX = 3, ITERATIONS_MAX = 100, SIGNATURES_TRIED_MAX = 2 * LINKS_MAX };
enum { HASH_SHA1 = 1, OPT_OUT = 1, HASH_LABEL_SIZE = 32 };
enum { KEY_OF_ZONE = 0x0100, KEY_REVOKED = 0x0080, KEY_PROTOCOL = 3 };

/* An NSEC or NSEC3 record. */
struct denial {
    struct wire_name owner;
    struct dns_record record;
    struct span types;

    /* Of NSEC3. */
    uint8_t hash[SHA_DIGEST_LENGTH];
    struct span next, salt;
    uint16_t iterations;
    bool opts_out;
};

struct proof {
    struct signatures *signatures;
    struct dns_message message, keys;
    struct denial denials[LINKS_MAX];
    size_t count;
    unsigned signatures_tried;
    uint32_t now;
};

/* All the types that matter here lie in the first window (RFC 4034 section 4.1.2). */
static bool has_type(const struct denial *denial, unsigned type)
{
    struct cursor in = cursor_over(denial->types);
    uint8_t window = cursor_u8(&in);
    struct span bits = cursor_take(&in, cursor_u8(&in));
    return window == 0 && type / 8 < bits.size && (uint8_t)bits.data[type / 8] & 0x80 >> type % 8;
}

static bool types_are_sound(struct span types)
{
    struct cursor in = cursor_over(types);
    for (int last = -1, window; in.rest.size > 0; last = window)
        if ((window = cursor_u8(&in)) <= last || cursor_take(&in, cursor_u8(&in)).size - 1 >= 32)
            return false;
    return cursor_ok(&in);
}

/* Base 32 with the extended hex alphabet (RFC 4648 section 7). */
static bool read_hash(struct span owner, uint8_t hash[SHA_DIGEST_LENGTH])
{
    if (owner.data[0] != HASH_LABEL_SIZE)
        return false;
    for (unsigned i = 1, bits = 0, count = 0; i <= HASH_LABEL_SIZE; i++) {
        char c = owner.data[i];
        if (!ascii_is_digit(c) && (c < 'a' || c > 'v'))
            return false;
        bits = bits << 5 | (unsigned)(ascii_is_digit(c) ? c - '0' : c - 'a' + 10);
        if ((count += 5) >= 8)
            *hash++ = (uint8_t)(bits >> (count -= 8));
    }
    return true;
}

static bool read_denial(const struct proof *proof, struct denial *denial)
{
    struct cursor in = cursor_over(denial->record.rdata);
    if (!message_name(&proof->message, denial->record.owner, &denial->owner))
        return false;
    struct span owner = wire_name_span(&denial->owner);
    if (denial->record.type == TYPE_NSEC) {
        wire_name_skip(&in);
    } else {
        uint8_t algorithm = cursor_u8(&in), flags = cursor_u8(&in);
        denial->opts_out = flags == OPT_OUT;
        denial->iterations = cursor_u16(&in);
        denial->salt = cursor_take(&in, cursor_u8(&in));
        denial->next = cursor_take(&in, cursor_u8(&in));
        if (algorithm != HASH_SHA1 || flags > OPT_OUT || denial->iterations > ITERATIONS_MAX ||
            denial->next.size != SHA_DIGEST_LENGTH || !read_hash(owner, denial->hash) ||
            !span_equal(wire_name_parent(owner), wire_name_span(&proof->keys.name)))
            return false;
    }
    denial->types = cursor_rest(&in);
    return cursor_ok(&in) && types_are_sound(denial->types);
}

static bool read_denials(struct proof *proof)
{
    struct dns_section authority = proof->message.authority;
    for (struct dns_record record; section_next(&authority, &record);) {
        if (record.type != TYPE_NSEC && record.type != TYPE_NSEC3)
            continue;
        if (proof->count == LINKS_MAX)
            return false;
        struct denial *denial = &proof->denials[proof->count++], *first = proof->denials;
        denial->record = record;
        if (record.type != first->record.type || !read_denial(proof, denial))
            return false;
        if (record.type == TYPE_NSEC3 &&
            (denial->iterations != first->iterations || !span_equal(denial->salt, first->salt)))
            return false;
    }
    return proof->count > 0;
}

/* RFC 5155 section 5. SHA1() would look its algorithm up anew for each call. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
static void hash_name(const struct denial *like, struct span name, uint8_t hash[SHA_DIGEST_LENGTH])
{
    for (unsigned i = 0; i <= like->iterations; i++) {
        SHA_CTX sha;
        SHA1_Init(&sha);
        SHA1_Update(&sha, name.data, name.size);
        SHA1_Update(&sha, like->salt.data, like->salt.size);
        SHA1_Final(hash, &sha);
        name = (struct span){(char *)hash, SHA_DIGEST_LENGTH};
    }
}
#pragma GCC diagnostic pop

static bool covers(const struct denial *denial, const uint8_t hash[SHA_DIGEST_LENGTH])
{
    bool after = memcmp(denial->hash, hash, SHA_DIGEST_LENGTH) < 0;
    bool before = memcmp(hash, denial->next.data, SHA_DIGEST_LENGTH) < 0;
    bool wraps = memcmp(denial->next.data, denial->hash, SHA_DIGEST_LENGTH) <= 0;
    return wraps ? after || before : after && before;
}

/* With the SOA bit, the record would be the child's. */
static bool shows_unsigned_cut(const struct denial *denial)
{
    return has_type(denial, TYPE_NS) && !has_type(denial, TYPE_DS) && !has_type(denial, TYPE_SOA);
}

/* Below a delegation or a DNAME the zone has no say (RFC 5155 section 8.3). */
static bool may_enclose(const struct denial *denial)
{
    return !has_type(denial, TYPE_DNAME) &&
           (!has_type(denial, TYPE_NS) || has_type(denial, TYPE_SOA));
}

/* Climbs from the cut to the first name that a record matches. That is the cut itself, or else its
 * closest encloser, and then a record with opt-out must cover the name just below that. */
static bool nsec3_denies(const struct proof *proof, struct span name)
{
    bool is_cut = true, below_opts_out = false;
    for (;; name = wire_name_parent(name), is_cut = false) {
        uint8_t hash[SHA_DIGEST_LENGTH];
        hash_name(proof->denials, name, hash);
        size_t covering = 0, opting_out = 0;
        for (const struct denial *each = proof->denials; each < proof->denials + proof->count;
             each++) {
            if (memcmp(each->hash, hash, sizeof hash) == 0)
                return is_cut ? shows_unsigned_cut(each) : may_enclose(each) && below_opts_out;
            covering += covers(each, hash);
            opting_out += covers(each, hash) && each->opts_out;
        }
        if (name.size == proof->keys.name.size)
            return false;
        below_opts_out = covering > 0 && opting_out == covering;
    }
}

/* RFC 4034 appendix B. */
static uint16_t tag_of(struct span dnskey)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < dnskey.size; i++)
        sum += (uint32_t)(uint8_t)dnskey.data[i] << (i % 2 ? 0 : 8);
    return (uint16_t)(sum + (sum >> 16));
}

/* The RDATA of the first that fits, or none. */
static struct span find_key(const struct proof *proof, uint8_t algorithm, uint16_t tag)
{
    struct dns_section answer = proof->keys.answer;
    for (struct dns_record key; section_next(&answer, &key);) {
        struct cursor in = cursor_over(key.rdata);
        if (key.type == TYPE_DNSKEY &&
            (cursor_u16(&in) & (KEY_OF_ZONE | KEY_REVOKED)) == KEY_OF_ZONE &&
            cursor_u8(&in) == KEY_PROTOCOL && cursor_u8(&in) == algorithm &&
            tag_of(key.rdata) == tag)
            return key.rdata;
    }
    return SPAN_NONE;
}

static bool take_signer(struct cursor *in, struct span zone)
{
    return span_equal_nocase(cursor_take(in, zone.size), zone);
}

/* A DNSKEY record may stand at any name, and is then as secure as other data of the zone above.
 * Only keys that have signed themselves were held against a DS. */
static bool keys_are_a_zones(const struct proof *proof)
{
    struct dns_section answer = proof->keys.answer;
    size_t all = 0, own = 0;
    for (struct dns_record record; section_next(&answer, &record);) {
        struct cursor in = cursor_over(record.rdata);
        cursor_take(&in, RRSIG_SIGNER_AT);
        all += record.type == TYPE_RRSIG;
        own += record.type == TYPE_RRSIG && take_signer(&in, wire_name_span(&proof->keys.name));
    }
    return all > 0 && own == all;
}

/* RFC 4035 section 5.3. The signed data has this record alone, so one of several never verifies. */
static bool signs(struct proof *proof, struct span rrsig, const struct denial *denial)
{
    struct span owner = wire_name_span(&denial->owner), zone = wire_name_span(&proof->keys.name);
    struct cursor in = cursor_over(rrsig);
    uint16_t type = cursor_u16(&in);
    uint8_t algorithm = cursor_u8(&in), labels = cursor_u8(&in);
    struct span original_ttl = cursor_take(&in, 4);
    uint32_t expiration = cursor_u32(&in), inception = cursor_u32(&in);
    uint16_t tag = cursor_u16(&in);
    struct span head = span_head(rrsig, rrsig.size - in.rest.size);
    if (!take_signer(&in, zone) || type != denial->record.type ||
        labels != wire_name_labels(owner) || proof->now - inception > INT32_MAX ||
        expiration - proof->now > INT32_MAX || proof->signatures_tried++ >= SIGNATURES_TRIED_MAX)
        return false;
    struct span key = find_key(proof, algorithm, tag);
    if (!key.data)
        return false;

    struct buffer data = {0};
    buffer_reserve(&data, head.size + zone.size + owner.size + 10 + denial->record.rdata.size);
    buffer_put(&data, head);
    buffer_put(&data, zone);
    buffer_put(&data, owner);
    buffer_put_u16(&data, type);
    buffer_put_u16(&data, DNS_CLASS_IN);
    buffer_put(&data, original_ttl);
    buffer_put_u16(&data, (uint16_t)denial->record.rdata.size);
    buffer_put(&data, denial->record.rdata);
    bool good = signature_verifies(proof->signatures, key, buffer_span(&data), in.rest);
    buffer_free(&data);
    return good;
}

static bool is_signed(struct proof *proof, const struct denial *denial)
{
    struct dns_section authority = proof->message.authority;
    struct wire_name owner;
    for (struct dns_record record; section_next(&authority, &record);)
        if (record.type == TYPE_RRSIG && message_name(&proof->message, record.owner, &owner) &&
            span_equal(wire_name_span(&owner), wire_name_span(&denial->owner)) &&
            signs(proof, record.rdata, denial))
            return true;
    return false;
}

bool proof_holds(struct signatures *signatures, struct span message, struct span keys, time_t now)
{
    struct proof proof;
    proof.signatures = signatures;
    proof.count = proof.signatures_tried = 0;
    proof.now = (uint32_t)now;
    if (!message_read(&proof.message, message) || !message_read(&proof.keys, keys))
        return false;
    struct span cut = wire_name_span(&proof.message.name), zone = wire_name_span(&proof.keys.name);
    if (zone.size == 0 || cut.size <= zone.size || !wire_name_within(cut, zone) ||
        proof.message.answer.count > 0 || !read_denials(&proof))
        return false;

    const struct denial *first = proof.denials;
    bool holds = first->record.type == TYPE_NSEC3
                     ? nsec3_denies(&proof, cut)
                     : proof.count == 1 && span_equal(wire_name_span(&first->owner), cut) &&
                           shows_unsigned_cut(first);
    holds = holds && keys_are_a_zones(&proof);
    for (size_t i = 0; holds && i < proof.count; i++)
        holds = is_signed(&proof, &proof.denials[i]);
    return holds;
}
