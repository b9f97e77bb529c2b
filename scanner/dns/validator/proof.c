/* A wrong "true" here is a wrong permit, while a wrong "false" costs a millisecond in libunbound.
 * So only the plain case passes: up to three records of one type, each the only one at its owner
 * name, none made from a wildcard, and each with a signature of the zone that is valid right now.
 */
#include "scanner/dns/validator/proof.h"

#include "scanner/dns/validator/dnssec_records.h"

enum { DENIALS_MAX = 3, ITERATIONS_MAX = 100, SIGNATURES_TRIED_MAX = 2 * DENIALS_MAX };

/* An NSEC or NSEC3 record. */
struct denial {
    struct wire_name owner;
    struct dns_record record;
    struct span types;
    struct nsec3 nsec3; /* If it is one. */
};

struct proof {
    struct signatures *signatures;
    struct dns_message message, keys;
    struct denial denials[DENIALS_MAX];
    size_t count;
    unsigned signatures_tried;
    uint32_t now;
};

/* Reads only the first window of the bitmap, which holds all the types that matter here
 * (RFC 4034 section 4.1.2). */
static bool has_type(const struct denial *denial, unsigned type)
{
    struct cursor in = cursor_over(denial->types);
    uint8_t window = cursor_u8(&in);
    struct span bits = cursor_take(&in, cursor_u8(&in));
    return window == 0 && type / 8 < bits.size && (uint8_t)bits.data[type / 8] & 0x80 >> type % 8;
}

static bool bitmap_is_valid(struct span types)
{
    struct cursor in = cursor_over(types);
    for (int last = -1, window; in.rest.size > 0; last = window)
        if ((window = cursor_u8(&in)) <= last || cursor_take(&in, cursor_u8(&in)).size - 1 >= 32)
            return false;
    return cursor_ok(&in);
}

static bool read_denial(const struct proof *proof, struct denial *denial)
{
    struct cursor in = cursor_over(denial->record.rdata);
    if (!message_name(&proof->message, denial->record.owner, &denial->owner))
        return false;
    struct span owner = wire_name_span(&denial->owner);
    if (denial->record.type == TYPE_NSEC) {
        wire_name_skip(&in);
        denial->types = cursor_rest(&in);
        return cursor_ok(&in) && bitmap_is_valid(denial->types);
    }
    if (!nsec3_parse(&denial->nsec3, owner, denial->record.rdata))
        return false;
    denial->types = denial->nsec3.types;
    return denial->nsec3.iterations <= ITERATIONS_MAX && bitmap_is_valid(denial->types) &&
           span_equal(wire_name_parent(owner), wire_name_span(&proof->keys.name));
}

static bool read_denials(struct proof *proof)
{
    struct dns_section authority = proof->message.authority;
    for (struct dns_record record; section_next(&authority, &record);) {
        if (record.type != TYPE_NSEC && record.type != TYPE_NSEC3)
            continue;
        if (proof->count == DENIALS_MAX)
            return false;
        struct denial *denial = &proof->denials[proof->count++], *first = proof->denials;
        denial->record = record;
        if (record.type != first->record.type || !read_denial(proof, denial))
            return false;
        if (record.type == TYPE_NSEC3 && !nsec3_same_chain(&denial->nsec3, &first->nsec3))
            return false;
    }
    return proof->count > 0;
}

static bool covers(const struct nsec3 *nsec3, const uint8_t hash[NSEC3_HASH_SIZE])
{
    bool after = memcmp(nsec3->owner_hash, hash, NSEC3_HASH_SIZE) < 0;
    bool before = memcmp(hash, nsec3->next_hash.data, NSEC3_HASH_SIZE) < 0;
    bool wraps = memcmp(nsec3->next_hash.data, nsec3->owner_hash, NSEC3_HASH_SIZE) <= 0;
    return wraps ? after || before : after && before;
}

/* With the SOA bit, the record would be the child's. */
static bool shows_unsigned_cut(const struct denial *denial)
{
    return has_type(denial, TYPE_NS) && !has_type(denial, TYPE_DS) && !has_type(denial, TYPE_SOA);
}

/* A zone is not authoritative below a delegation or a DNAME (RFC 5155 section 8.3). */
static bool may_be_closest_encloser(const struct denial *denial)
{
    return !has_type(denial, TYPE_DNAME) &&
           (!has_type(denial, TYPE_NS) || has_type(denial, TYPE_SOA));
}

/* Walks up from the delegated name until an NSEC3 record matches. A match for the name itself must
 * show an unsigned delegation. Any other match is the closest encloser, and then an opt-out record
 * must cover the next closer name (RFC 5155 section 8.9). */
static bool nsec3_denies(const struct proof *proof, struct span name)
{
    bool is_cut = true, below_opts_out = false;
    for (;; name = wire_name_parent(name), is_cut = false) {
        uint8_t hash[NSEC3_HASH_SIZE];
        nsec3_hash(&proof->denials->nsec3, name, hash);
        size_t covering = 0, opting_out = 0;
        for (const struct denial *each = proof->denials; each < proof->denials + proof->count;
             each++) {
            if (memcmp(each->nsec3.owner_hash, hash, sizeof hash) == 0)
                return is_cut ? shows_unsigned_cut(each)
                              : may_be_closest_encloser(each) && below_opts_out;
            covering += covers(&each->nsec3, hash);
            opting_out += covers(&each->nsec3, hash) && each->nsec3.opts_out;
        }
        if (name.size == proof->keys.name.size)
            return false;
        below_opts_out = covering > 0 && opting_out == covering;
    }
}

/* The RDATA of the first zone key that `rrsig` may mean, or none. */
static struct span find_key(const struct proof *proof, const struct rrsig *rrsig)
{
    struct dns_section answer = proof->keys.answer;
    for (struct dns_record record; section_next(&answer, &record);) {
        struct dnskey key;
        if (record.type == TYPE_DNSKEY && dnskey_parse(&key, record.rdata) &&
            (key.flags & (DNSKEY_ZONE | DNSKEY_REVOKED)) == DNSKEY_ZONE &&
            key.protocol == DNSKEY_PROTOCOL && key.algorithm == rrsig->algorithm &&
            dnskey_tag(record.rdata) == rrsig->key_tag)
            return record.rdata;
    }
    return SPAN_NONE;
}

static bool is_signer(const struct rrsig *rrsig, const struct wire_name *zone)
{
    return span_equal(wire_name_span(&rrsig->signer), wire_name_span(zone));
}

/* A DNSKEY record may stand at any name, and is then as secure as other data of the zone above.
 * libunbound has checked the keys against a DS only if they are self-signed. */
static bool keys_are_self_signed(const struct proof *proof)
{
    struct dns_section answer = proof->keys.answer;
    size_t all = 0, own = 0;
    for (struct dns_record record; section_next(&answer, &record);) {
        struct rrsig rrsig;
        all += record.type == TYPE_RRSIG;
        own += record.type == TYPE_RRSIG && rrsig_parse(&rrsig, record.rdata) &&
               is_signer(&rrsig, &proof->keys.name);
    }
    return all > 0 && own == all;
}

/* RFC 4035 section 5.3. The signed data holds only this record, so an RRset of several
 * records never verifies. */
static bool signs(struct proof *proof, struct span rdata, const struct denial *denial)
{
    struct span owner = wire_name_span(&denial->owner), zone = wire_name_span(&proof->keys.name);
    struct rrsig rrsig;
    if (!rrsig_parse(&rrsig, rdata) || !is_signer(&rrsig, &proof->keys.name) ||
        rrsig.type_covered != denial->record.type || rrsig.labels != wire_name_labels(owner) ||
        proof->now - rrsig.inception > INT32_MAX || rrsig.expiration - proof->now > INT32_MAX ||
        proof->signatures_tried++ >= SIGNATURES_TRIED_MAX)
        return false;
    struct span key = find_key(proof, &rrsig), head = span_head(rdata, RRSIG_SIGNER_AT);
    if (!key.data)
        return false;

    struct buffer data = {0};
    buffer_reserve(&data, head.size + zone.size + owner.size + 10 + denial->record.rdata.size);
    buffer_put(&data, head);
    buffer_put(&data, zone);
    buffer_put(&data, owner);
    buffer_put_u16(&data, rrsig.type_covered);
    buffer_put_u16(&data, DNS_CLASS_IN);
    buffer_put(&data, rrsig.original_ttl);
    buffer_put_u16(&data, (uint16_t)denial->record.rdata.size);
    buffer_put(&data, denial->record.rdata);
    bool good = signature_verifies(proof->signatures, key, buffer_span(&data), rrsig.signature);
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
    if (!message_read(&proof.message, message) || !message_read(&proof.keys, keys) ||
        proof.message.overcounts || proof.keys.overcounts)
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
    holds = holds && keys_are_self_signed(&proof);
    for (size_t i = 0; holds && i < proof.count; i++)
        holds = is_signed(&proof, &proof.denials[i]);
    return holds;
}

void proof_add_to_batch(struct signatures *signatures, struct span proof)
{
    struct dns_message message;
    struct rrsig rrsig;
    message_read(&message, proof);
    for (struct dns_record record; section_next(&message.authority, &record);)
        if (record.type == TYPE_RRSIG && rrsig_parse(&rrsig, record.rdata))
            p256_batch_add(&signatures->batch, rrsig.signature);
}
