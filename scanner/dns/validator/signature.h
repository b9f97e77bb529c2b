/* Verifies DNSSEC signatures with libcrypto, and caches the keys and the valid signatures. */
#pragma once

#include "parsers/base/buffer.h"
#include "parsers/base/lru.h"
#include "scanner/dns/validator/p256_table.h"

/* For one thread. It must not move. */
struct signatures {
    struct lru keys;
    struct lru verified;
    struct buffer scratch;
    struct p256_batch batch; /* Signatures that are added here beforehand verify faster. */
};

void signatures_init(struct signatures *signatures);
void signatures_free(struct signatures *signatures);

/* Whether the key with the RDATA `dnskey` made `signature` over `data`. False for an algorithm
 * other than RSA with SHA-2, ECDSA and Ed25519. */
bool signature_verifies(struct signatures *signatures, struct span dnskey, struct span data,
                        struct span signature);
