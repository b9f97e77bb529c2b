#include "scanner/dns/validator/rrsig_filter.h"

#include <xxhash.h>

#include "scanner/dns/validator/dnssec_records.h"

enum { BITS_PER_KEY = 3, SIGNATURES_MAX = 32, NSEC3_MAX = 16 };

/* libunbound suspends a proof after 8 hashes, and hashes nothing above 150 iterations. */
enum { UNBOUND_HASHES_MAX = 8, UNBOUND_ITERATIONS_MAX = 150 };

static uint64_t hash_key(const struct wire_name *zone, uint8_t algorithm, uint16_t tag)
{
    return XXH3_64bits_withSeed(zone->bytes, zone->size, (uint64_t)algorithm << 16 | tag);
}

void revoked_keys_add(struct revoked_keys *revoked, struct span reply)
{
    struct dns_message message;
    if (!message_read(&message, reply))
        return;
    for (struct dns_record record; section_next(&message.answer, &record);) {
        struct dnskey key;
        if (record.type != TYPE_DNSKEY || !dnskey_parse(&key, record.rdata) ||
            !(key.flags & DNSKEY_REVOKED))
            continue;
        uint64_t hash = hash_key(&message.name, key.algorithm, dnskey_tag(record.rdata));
        for (unsigned i = 0; i < BITS_PER_KEY; i++, hash /= REVOKED_KEY_BITS)
            revoked->bits[hash % REVOKED_KEY_BITS / 8] |= (uint8_t)(1 << hash % 8);
    }
}

static bool is_revoked(const struct revoked_keys *revoked, const struct rrsig *rrsig)
{
    uint64_t hash = hash_key(&rrsig->signer, rrsig->algorithm, rrsig->key_tag);
    for (unsigned i = 0; i < BITS_PER_KEY; i++, hash /= REVOKED_KEY_BITS)
        if (!(revoked->bits[hash % REVOKED_KEY_BITS / 8] & 1 << hash % 8))
            return false;
    return true;
}

/* Whether each NSEC record at `owner` has its next name in `zone` (RFC 4034 section 4.1.1). */
static bool nsec_stays_in_zone(const struct dns_message *message, struct span owner,
                               struct span zone)
{
    struct dns_section authority = message->authority;
    for (struct dns_record record; section_next(&authority, &record);) {
        struct wire_name name;
        if (record.type != TYPE_NSEC || !message_name(message, record.owner, &name) ||
            !span_equal(wire_name_span(&name), owner))
            continue;
        struct cursor in = cursor_over(record.rdata);
        dnssec_name_read(&name, &in);
        if (!cursor_ok(&in) || !wire_name_within(wire_name_span(&name), zone))
            return false;
    }
    return true;
}

/* Reads the NSEC3 records into `records`. Returns how many there are, or 0 unless all are
 * well-formed and of one chain (RFC 5155 section 8.2). */
static size_t read_nsec3_chain(const struct dns_message *message, struct nsec3 records[NSEC3_MAX])
{
    struct dns_section authority = message->authority;
    size_t count = 0;
    for (struct dns_record record; section_next(&authority, &record);) {
        struct wire_name owner;
        if (record.type != TYPE_NSEC3)
            continue;
        if (count == NSEC3_MAX || !message_name(message, record.owner, &owner) ||
            !nsec3_parse(&records[count], wire_name_span(&owner), record.rdata) ||
            !nsec3_same_chain(&records[count], &records[0]))
            return 0;
        count++;
    }
    return count;
}

static bool nsec3_matches(const struct nsec3 *records, size_t count, struct span name)
{
    uint8_t hash[NSEC3_HASH_SIZE];
    nsec3_hash(records, name, hash);
    for (size_t i = 0; i < count; i++)
        if (memcmp(records[i].owner_hash, hash, sizeof hash) == 0)
            return true;
    return false;
}

/* libunbound before 1.25.1 uses freed memory when it resumes a suspended proof that there is no DS
 * (CVE-2026-33278). It hashes the name and each ancestor until a record matches. It asks for DS
 * records a label at a time, so in an honest reply the name or its parent matches. */
static const char *find_nsec3_problem(const struct dns_message *message, struct span signer)
{
    struct nsec3 records[NSEC3_MAX];
    size_t count = read_nsec3_chain(message, records);
    if (count == 0)
        return "the NSEC3 records are damaged, too many or from several chains";
    struct span name = wire_name_span(&message->name);
    bool is_short = message->type != TYPE_DS ||
                    wire_name_labels(name) - wire_name_labels(signer) + 1 < UNBOUND_HASHES_MAX ||
                    records[0].iterations > UNBOUND_ITERATIONS_MAX ||
                    nsec3_matches(records, count, name) ||
                    nsec3_matches(records, count, wire_name_parent(name));
    return is_short ? NULL : "an NSEC3 proof takes too many hashes";
}

/* Whether the signer's zone holds the record (RFC 4035 section 5.3.1). A DS belongs to the parent,
 * and an NSEC3 record stands one label below the apex (RFC 5155 section 3). */
static bool is_in_signers_zone(const struct rrsig *rrsig, struct span owner)
{
    struct span signer = wire_name_span(&rrsig->signer);
    if (!wire_name_within(owner, signer) || rrsig->labels < wire_name_labels(signer))
        return false;
    if (rrsig->type_covered == TYPE_NSEC3)
        return wire_name_labels(owner) == wire_name_labels(signer) + 1;
    return rrsig->type_covered != TYPE_DS || owner.size > signer.size;
}

/* RFC 4035 section 5.3.4. The label count of a wildcard's own signature leaves out the asterisk. */
static bool is_wildcard_expansion(const struct rrsig *rrsig, struct span owner)
{
    return rrsig->labels < wire_name_labels(owner) - span_starts_with(owner, SPAN("\1*"));
}

/* RFC 4592 section 4, and RFC 6672 section 3.3. libunbound takes a CNAME in reply to a DS query as
 * proof that no zone begins there, and does not check that the wildcard applies. */
static bool may_come_from_wildcard(const struct dns_message *message, uint16_t type)
{
    return message->type != TYPE_DS && type != TYPE_NSEC && type != TYPE_NSEC3 &&
           type != TYPE_DNAME && type != TYPE_DNSKEY && type != TYPE_SOA;
}

/* Why the signature must be removed, or NULL. */
static const char *find_problem(const struct dns_message *message, struct span owner,
                                struct span rdata, const struct revoked_keys *revoked)
{
    struct rrsig rrsig;
    if (!rrsig_parse(&rrsig, rdata))
        return "a signature is damaged";
    struct span signer = wire_name_span(&rrsig.signer);
    if (!wire_name_within(wire_name_span(&message->name), signer) ||
        !is_in_signers_zone(&rrsig, owner))
        return "a record is signed by a zone that it does not belong to";
    if (is_wildcard_expansion(&rrsig, owner) &&
        !may_come_from_wildcard(message, rrsig.type_covered))
        return "a record is made from a wildcard where none may apply";
    if (rrsig.type_covered == TYPE_NSEC && !nsec_stays_in_zone(message, owner, signer))
        return "an NSEC record reaches outside its zone";
    if (is_revoked(revoked, &rrsig))
        return "a signature is by a revoked key"; /* RFC 5011 section 2.1. */
    return rrsig.type_covered == TYPE_NSEC3 ? find_nsec3_problem(message, signer) : NULL;
}

/* When libunbound reads a reply from its cache, it puts in whatever records it has cached for the
 * same owners. A domain's holder could get mixed chains past find_nsec3_problem() that way. */
static bool may_be_cached(const struct dns_message *message, uint16_t type, struct span owner)
{
    bool is_top_level = wire_name_labels(owner) <= 2; /* A hash and a TLD. */
    return message->type != TYPE_DS || type != TYPE_NSEC3 || is_top_level;
}

/* libunbound cuts a TTL to what is left of a signature's life, but not once that is negative. */
static bool is_in_grace_period(const struct dns_record *record, time_t now)
{
    struct rrsig rrsig;
    return record->type == TYPE_RRSIG && rrsig_parse(&rrsig, record->rdata) &&
           (uint32_t)now - rrsig.expiration <= CLOCK_SKEW_MAX;
}

const char *rrsig_filter(struct buffer *out, struct span reply, const struct revoked_keys *revoked,
                         time_t now)
{
    struct dns_message message;
    struct wire_name owner;
    const char *first_problem = NULL;
    unsigned signatures = 0;
    message_read(&message, reply);
    message_begin(out, message.flags, wire_name_span(&message.name), message.type);
    struct dns_section sections[] = {
        [SECTION_ANSWER] = message.answer, [SECTION_AUTHORITY] = message.authority};
    for (enum dns_section_id id = SECTION_ANSWER; id <= SECTION_AUTHORITY; id++) {
        for (struct dns_record record; section_next(&sections[id], &record);) {
            if (!message_name(&message, record.owner, &owner))
                continue;
            const char *problem = NULL;
            if (record.type == TYPE_RRSIG && ++signatures > SIGNATURES_MAX)
                problem = "a reply has too many signatures";
            else if (record.type == TYPE_RRSIG)
                problem = find_problem(&message, wire_name_span(&owner), record.rdata, revoked);
            if (!may_be_cached(&message, record.type, wire_name_span(&owner)) ||
                is_in_grace_period(&record, now))
                record.ttl = 0;
            if (!problem)
                message_add(out, id, wire_name_span(&owner), &message, &record);
            first_problem = first_problem ? first_problem : problem;
        }
    }
    return first_problem;
}
