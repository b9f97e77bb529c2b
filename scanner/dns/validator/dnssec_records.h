/* Parses the untrusted RDATA of RRSIG, DNSKEY, NSEC3 and DS records (RFC 4034, RFC 5155). */
#pragma once

#include "parsers/dns/message.h"

enum { DNSKEY_ZONE = 0x0100, DNSKEY_REVOKED = 0x0080, DNSKEY_PROTOCOL = 3 };
enum { NSEC3_HASH_SIZE = 20 };

struct rrsig {
    uint16_t type_covered;
    uint8_t algorithm, labels;
    struct span original_ttl;
    uint32_t expiration, inception;
    uint16_t key_tag;
    struct wire_name signer;
    struct span signature;
};

struct dnskey {
    uint16_t flags;
    uint8_t protocol, algorithm;
    struct span public_key;
};

struct nsec3 {
    uint8_t owner_hash[NSEC3_HASH_SIZE];
    bool opts_out;
    uint16_t iterations;
    struct span salt, next_hash, types;
};

/* All three return false if the record is damaged. So does an NSEC3 record with an unknown hash
 * algorithm or flag. */
bool nsec3_parse(struct nsec3 *nsec3, struct span owner, struct span rdata);
bool rrsig_parse(struct rrsig *rrsig, struct span rdata);
bool dnskey_parse(struct dnskey *dnskey, struct span rdata);

/* Hashes `name` with the salt and iterations of `nsec3` (RFC 5155 section 5). */
void nsec3_hash(const struct nsec3 *nsec3, struct span name, uint8_t hash[NSEC3_HASH_SIZE]);

/* Whether two records have the same salt and iterations. */
bool nsec3_same_chain(const struct nsec3 *a, const struct nsec3 *b);

/* RFC 4034 appendix B. */
uint16_t dnskey_tag(struct span rdata);

/* Reads a signer's name or an NSEC record's next name. A compressed name fails the cursor (RFC 4034
 * sections 3.1.7 and 4.1.1). */
void dnssec_name_read(struct wire_name *name, struct cursor *in);

/* Whether `message` answers with DS records, but none has an algorithm and a digest type that
 * validators implement (RFC 8624 section 3). Their zone is then insecure, whatever its keys are
 * (RFC 6840 section 5.2). */
bool ds_is_unknown(struct span message);
