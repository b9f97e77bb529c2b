#include "scanner/dns/validator/dnssec_records.h"

#include <openssl/evp.h>
#include <pthread.h>

#include "parsers/base/memory.h"

enum { HASH_SHA1 = 1, OPT_OUT = 1, HASH_LABEL_SIZE = 32 };

/* No pointer can lead before the start of the name, if that is taken as the whole message. */
void dnssec_name_read(struct wire_name *name, struct cursor *in)
{
    wire_name_read(name, in, in->rest);
}

/* Base 32 with the extended hex alphabet (RFC 4648 section 7). */
static bool read_hash(struct span owner, uint8_t hash[NSEC3_HASH_SIZE])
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

bool nsec3_parse(struct nsec3 *nsec3, struct span owner, struct span rdata)
{
    struct cursor in = cursor_over(rdata);
    uint8_t algorithm = cursor_u8(&in), flags = cursor_u8(&in);
    nsec3->opts_out = flags == OPT_OUT;
    nsec3->iterations = cursor_u16(&in);
    nsec3->salt = cursor_take(&in, cursor_u8(&in));
    nsec3->next_hash = cursor_take(&in, cursor_u8(&in));
    nsec3->types = cursor_rest(&in);
    return cursor_ok(&in) && algorithm == HASH_SHA1 && flags <= OPT_OUT &&
           nsec3->next_hash.size == NSEC3_HASH_SIZE && read_hash(owner, nsec3->owner_hash);
}

static EVP_MD *sha1; /* EVP_sha1() would cost a search of the providers for each hash. */

static void fetch_sha1(void)
{
    sha1 = memory_check(EVP_MD_fetch(NULL, "SHA1", NULL));
}

void nsec3_hash(const struct nsec3 *nsec3, struct span name, uint8_t hash[NSEC3_HASH_SIZE])
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fetch_sha1);
    for (unsigned i = 0; i <= nsec3->iterations; i++) {
        char input[NAME_WIRE_MAX + UINT8_MAX];
        memcpy(mempcpy(input, name.data, name.size), nsec3->salt.data, nsec3->salt.size);
        if (!EVP_Digest(input, name.size + nsec3->salt.size, hash, NULL, sha1, NULL))
            memory_check(NULL); /* Only an allocation can fail. */
        name = (struct span){(char *)hash, NSEC3_HASH_SIZE};
    }
}

bool nsec3_same_chain(const struct nsec3 *a, const struct nsec3 *b)
{
    return a->iterations == b->iterations && span_equal(a->salt, b->salt);
}

bool rrsig_parse(struct rrsig *rrsig, struct span rdata)
{
    struct cursor in = cursor_over(rdata);
    rrsig->type_covered = cursor_u16(&in);
    rrsig->algorithm = cursor_u8(&in);
    rrsig->labels = cursor_u8(&in);
    rrsig->original_ttl = cursor_take(&in, 4);
    rrsig->expiration = cursor_u32(&in);
    rrsig->inception = cursor_u32(&in);
    rrsig->key_tag = cursor_u16(&in);
    dnssec_name_read(&rrsig->signer, &in);
    rrsig->signature = cursor_rest(&in);
    return cursor_ok(&in);
}

bool dnskey_parse(struct dnskey *dnskey, struct span rdata)
{
    struct cursor in = cursor_over(rdata);
    dnskey->flags = cursor_u16(&in);
    dnskey->protocol = cursor_u8(&in);
    dnskey->algorithm = cursor_u8(&in);
    dnskey->public_key = cursor_rest(&in);
    return cursor_ok(&in);
}

uint16_t dnskey_tag(struct span rdata)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < rdata.size; i++)
        sum += (uint32_t)(uint8_t)rdata.data[i] << (i % 2 ? 0 : 8);
    return (uint16_t)(sum + (sum >> 16));
}

bool ds_is_unknown(struct span message)
{
    static const uint8_t algorithms[] = {5, 7, 8, 10, 13, 14, 15, 16}; /* RSA, ECDSA and EdDSA. */
    static const uint8_t digest_types[] = {1, 2, 4};                   /* SHA-1 and SHA-2. */
    struct dns_message ds;
    bool has_records = message_read(&ds, message) && ds.answer.count > 0;
    for (struct dns_record record; section_next(&ds.answer, &record);) {
        struct cursor in = cursor_over(record.rdata);
        cursor_u16(&in); /* The key tag. */
        uint8_t algorithm = cursor_u8(&in), digest_type = cursor_u8(&in);
        if (record.type == TYPE_DS && memchr(algorithms, algorithm, sizeof algorithms) &&
            memchr(digest_types, digest_type, sizeof digest_types))
            return false;
    }
    return has_records;
}
