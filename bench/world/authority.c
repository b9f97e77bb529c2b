#include "authority.h"

#include <endian.h>
#include <openssl/evp.h>
#include <openssl/sha.h>
#include <stdlib.h>

#include "message.h"
#include "parsers/base/memory.h"

/* Type bit maps (RFC 4034 section 4.1.2). Those of NSEC3 lack the type NSEC. */
#define TYPES_AT_CUT SPAN("\0\6\x20\0\0\0\0\x03")             /* NS RRSIG NSEC */
#define TYPES_AT_APEX SPAN("\0\7\x22\0\0\0\0\x03\x80")        /* NS SOA RRSIG NSEC DNSKEY */
#define TYPES_ELSEWHERE SPAN("\0\6\x40\0\0\0\0\x03")          /* A RRSIG NSEC */
#define HASHED_TYPES_AT_CUT SPAN("\0\6\x20\0\0\0\0\x12")      /* NS DS RRSIG */
#define HASHED_TYPES_AT_APEX SPAN("\0\7\x22\0\0\0\0\x02\x90") /* and DNSKEY NSEC3PARAM */
#define HASHED_TYPES_ELSEWHERE SPAN("\0\6\x40\0\0\0\0\x02")   /* A RRSIG */
#define TYPES_OF_CAA SPAN("\1\1\x40")

struct authority {
    const struct plan *plan;
    struct message message;
    const struct plan_zone *zone; /* The one that answers. */
    struct buffer owner, rdata;
    EVP_MD *sha1;
};

struct name_hash {
    unsigned char bytes[SHA_DIGEST_LENGTH];
};

struct authority *authority_create(const struct plan *plan, struct signer *signer)
{
    struct authority *authority = memory_new(1, sizeof *authority);
    authority->plan = plan;
    authority->message.signer = signer;
    authority->message.signed_at = (uint32_t)time(NULL);
    authority->sha1 = memory_check(EVP_MD_fetch(NULL, "SHA1", NULL));
    return authority;
}

void authority_destroy(struct authority *authority)
{
    EVP_MD_free(authority->sha1);
    buffer_free(&authority->message.signed_data);
    buffer_free(&authority->owner);
    buffer_free(&authority->rdata);
    free(authority);
}

static struct span parent_of(struct span name)
{
    return span_skip(name, 1 + (size_t)name.data[0]);
}

static struct span signer_of(const struct plan_zone *zone)
{
    return zone->signing == SIGNING_NONE ? SPAN_NONE : zone->name;
}

/* Makes one record of what `rdata` has gathered. */
static void put_record(struct authority *authority, enum message_section section, struct span owner,
                       uint16_t type)
{
    struct span rdata = buffer_span(&authority->rdata);
    struct span zone = section == IN_ADDITIONAL ? SPAN_NONE : signer_of(authority->zone);
    message_put(&authority->message, section, zone, owner, type, &rdata, 1);
    authority->rdata.size = 0;
}

static void put_address(struct authority *authority, enum message_section section,
                        const struct plan_host *host)
{
    uint32_t address = htobe32(FIRST_HOST_ADDRESS + (uint32_t)(host - authority->plan->hosts));
    buffer_put_bytes(&authority->rdata, &address, sizeof address);
    put_record(authority, section, host->name, TYPE_A);
}

static void put_glue(struct authority *authority, const struct plan_zone *zone)
{
    for (size_t i = 0; i < zone->host_count; i++) {
        if (span_ends_with(zone->hosts[i]->name, authority->zone->name))
            put_address(authority, IN_ADDITIONAL, zone->hosts[i]);
    }
}

static void put_name_servers(struct authority *authority, const struct plan_zone *zone)
{
    struct span names[ZONE_HOSTS_MAX];
    for (size_t i = 0; i < zone->host_count; i++)
        names[i] = zone->hosts[i]->name;
    bool own = zone == authority->zone;
    message_put(&authority->message, own ? IN_ANSWER : IN_AUTHORITY,
                own ? signer_of(zone) : SPAN_NONE, zone->name, TYPE_NS, names, zone->host_count);
}

static void put_soa(struct authority *authority, enum message_section section)
{
    buffer_put(&authority->rdata, authority->zone->hosts[0]->name);
    buffer_put(&authority->rdata, SPAN("\4root"));
    buffer_put(&authority->rdata, authority->zone->name);
    for (int i = 0; i < 5; i++)
        buffer_put(&authority->rdata, SPAN("\0\0\x0E\x10"));
    put_record(authority, section, authority->zone->name, TYPE_SOA);
}

static void put_caa(struct authority *authority)
{
    const struct plan_zone *zone = authority->zone;
    bool reverse = span_ends_with(zone->name, SPAN("\4arpa\0"));
    struct span starts[] = {reverse ? SPAN("\0\2ip") : SPAN("\0\11issuemail"), SPAN("\0\5issue")};
    char bytes[COUNT_OF(starts)][2 * LABEL_MAX];
    struct span rdata[COUNT_OF(starts)];
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        char *end = stpcpy(mempcpy(bytes[i], starts[i].data, starts[i].size), zone->issuer);
        rdata[i] = (struct span){bytes[i], (size_t)(end - bytes[i])};
    }
    message_put(&authority->message, IN_ANSWER, signer_of(zone), zone->name, TYPE_CAA, rdata,
                COUNT_OF(rdata));
}

static void put_ds(struct authority *authority, enum message_section section,
                   const struct plan_zone *child)
{
    const struct zone_key *key = signer_key(authority->message.signer, child->name);
    unsigned char keyed[NAME_WIRE_MAX + DNSKEY_SIZE], digest[SHA256_DIGEST_LENGTH];
    memcpy(mempcpy(keyed, child->name.data, child->name.size), key->dnskey, DNSKEY_SIZE);
    SHA256(keyed, child->name.size + DNSKEY_SIZE, digest);
    buffer_put_u16(&authority->rdata, key->tag);
    buffer_put_bytes(&authority->rdata, (char[]){ALGORITHM_P256, 2}, 2);
    buffer_put_bytes(&authority->rdata, digest, sizeof digest);
    put_record(authority, section, child->name, TYPE_DS);
}

/* Without salt or further rounds, as in com. */
static struct name_hash hash_of(const struct authority *authority, struct span name)
{
    struct name_hash hash;
    EVP_Digest(name.data, name.size, hash.bytes, NULL, authority->sha1, NULL);
    return hash;
}

/* The start of the share of the chain that `hash` lies in, or with `ahead` 1, of the next share. */
static struct name_hash boundary(const struct authority *authority, struct name_hash hash,
                                 uint64_t ahead)
{
    unsigned shift = 64 - authority->plan->proof_bits;
    uint64_t head;
    memcpy(&head, hash.bytes, sizeof head);
    head = htobe64(((be64toh(head) >> shift) + ahead) << shift);
    struct name_hash start = {0};
    memcpy(start.bytes, &head, sizeof head);
    return start;
}

static void put_nsec3(struct authority *authority, struct name_hash hash, struct name_hash next,
                      struct span types)
{
    struct buffer *owner = &authority->owner;
    owner->size = 0;
    buffer_put_char(owner, 32);
    for (unsigned i = 0, bits = 0, held = 0; i < sizeof hash.bytes; i++) {
        held = (held << 8 | hash.bytes[i]) & 0xFFFF;
        for (bits += 8; bits >= 5; bits -= 5)
            buffer_put_char(owner, "0123456789abcdefghijklmnopqrstuv"[held >> (bits - 5) & 31]);
    }
    buffer_put(owner, authority->zone->name);
    buffer_put(&authority->rdata, SPAN("\1\1\0\0\0\24")); /* SHA-1, and opt-out. */
    buffer_put_bytes(&authority->rdata, next.bytes, sizeof next.bytes);
    buffer_put(&authority->rdata, types);
    put_record(authority, IN_AUTHORITY, buffer_span(owner), TYPE_NSEC3);
}

/* RFC 5155 section 7.2.7: the apex, and the record that covers the child. The apex divides the
 * share that it lies in. */
static void put_opt_out(struct authority *authority, struct span child)
{
    struct name_hash apex = hash_of(authority, authority->zone->name);
    struct name_hash hash = hash_of(authority, child);
    struct name_hash start = boundary(authority, hash, 0);
    put_nsec3(authority, apex, boundary(authority, apex, 1), HASHED_TYPES_AT_APEX);
    if (memcmp(start.bytes, boundary(authority, apex, 0).bytes, sizeof start.bytes) != 0)
        put_nsec3(authority, start, boundary(authority, hash, 1), HASHED_TYPES_AT_CUT);
    else if (memcmp(hash.bytes, apex.bytes, sizeof hash.bytes) < 0)
        put_nsec3(authority, start, apex, HASHED_TYPES_AT_CUT);
}

/* Shows that `child` has no DS. */
static void put_insecure(struct authority *authority, struct span child)
{
    if (!authority->message.dnssec || authority->zone->signing == SIGNING_NONE)
        return;
    if (authority->zone->signing == SIGNING_OPT_OUT) {
        put_opt_out(authority, child);
        return;
    }
    size_t label_size = (size_t)child.data[0]; /* The next name has a zero byte after the label. */
    buffer_put_char(&authority->rdata, (char)(label_size + 1));
    buffer_put_bytes(&authority->rdata, child.data + 1, label_size);
    buffer_put_char(&authority->rdata, 0);
    buffer_put(&authority->rdata, parent_of(child));
    buffer_put(&authority->rdata, TYPES_AT_CUT);
    put_record(authority, IN_AUTHORITY, child, TYPE_NSEC);
}

static void put_no_data(struct authority *authority, struct span name, bool apex)
{
    put_soa(authority, IN_AUTHORITY);
    if (!authority->message.dnssec || authority->zone->signing == SIGNING_NONE)
        return;
    if (authority->zone->signing == SIGNING_OPT_OUT) {
        struct name_hash hash = hash_of(authority, name);
        put_nsec3(authority, hash, boundary(authority, hash, 1),
                  apex ? HASHED_TYPES_AT_APEX : HASHED_TYPES_ELSEWHERE);
        return;
    }
    buffer_put(&authority->rdata, SPAN("\1\0"));
    buffer_put(&authority->rdata, name);
    buffer_put(&authority->rdata, apex ? TYPES_AT_APEX : TYPES_ELSEWHERE);
    if (apex && authority->zone->issuer)
        buffer_put(&authority->rdata, TYPES_OF_CAA);
    put_record(authority, IN_AUTHORITY, name, TYPE_NSEC);
}

static void put_referral(struct authority *authority, const struct plan_zone *child)
{
    put_name_servers(authority, child);
    if (child->signing == SIGNING_NONE)
        put_insecure(authority, child->name);
    else if (authority->message.dnssec)
        put_ds(authority, IN_AUTHORITY, child);
    put_glue(authority, child);
}

static void put_answer(struct authority *authority, struct span name, uint16_t type)
{
    const struct plan_zone *zone = authority->zone;
    const struct plan_node *node = plan_find(authority->plan, name);
    bool apex = node->zone == zone, cut = node->zone && !apex;
    if (cut && node->zone->signing != SIGNING_NONE) {
        put_ds(authority, IN_ANSWER, node->zone);
    } else if (cut) {
        put_soa(authority, IN_AUTHORITY);
        put_insecure(authority, name);
    } else if (type == TYPE_A && node->host) {
        put_address(authority, IN_ANSWER, node->host);
    } else if (apex && type == TYPE_CAA && zone->issuer) {
        put_caa(authority);
    } else if (apex && type == TYPE_SOA) {
        put_soa(authority, IN_ANSWER);
    } else if (apex && type == TYPE_NS) {
        put_name_servers(authority, zone);
        put_glue(authority, zone);
    } else if (apex && type == TYPE_DNSKEY && zone->signing != SIGNING_NONE) {
        const struct zone_key *key = signer_key(authority->message.signer, name);
        buffer_put_bytes(&authority->rdata, key->dnskey, DNSKEY_SIZE);
        put_record(authority, IN_ANSWER, name, TYPE_DNSKEY);
    } else {
        put_no_data(authority, name, apex);
    }
}

static bool has_host(const struct plan_zone *zone, const struct plan_host *host)
{
    for (size_t i = 0; i < zone->host_count; i++) {
        if (zone->hosts[i] == host)
            return true;
    }
    return false;
}

/* The closest zone around `name` that `host` has, or NULL. `child` is the next on the way down. */
static const struct plan_zone *find_zone(const struct plan *plan, const struct plan_host *host,
                                         struct span name, const struct plan_zone **child)
{
    for (; name.size > 0; name = parent_of(name)) {
        const struct plan_zone *zone = plan_find(plan, name)->zone;
        if (zone && has_host(zone, host))
            return zone->lame ? NULL : zone;
        if (zone)
            *child = zone;
    }
    return NULL;
}

bool authority_answer(struct authority *authority, const struct plan_host *host, struct span query,
                      struct buffer *reply)
{
    struct message *message = &authority->message;
    if (!message_start(message, query, reply))
        return false;
    struct span name = wire_name_span(&message->name);
    bool parents_side = message->type == TYPE_DS && name.size > 1;
    const struct plan_zone *child = NULL;
    authority->zone =
        find_zone(authority->plan, host, parents_side ? parent_of(name) : name, &child);
    if (!authority->zone) {
        message_finish(message, RCODE_REFUSED);
    } else if (child) {
        put_referral(authority, child);
        message_finish(message, RCODE_NOERROR);
    } else {
        put_answer(authority, name, message->type);
        message_finish(message, FLAG_AA);
    }
    return true;
}
