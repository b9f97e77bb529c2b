/* Verifies ECDSA P-256 signatures with precomputed multiples of one public key.
 *
 * That takes about a third of the time of libcrypto's verifier, once the table is made. */
#pragma once

#include "parsers/base/span.h"

enum { P256_NUMBER_SIZE = 32, P256_PAIR_SIZE = 64, P256_BATCH_MAX = 128 };
enum { P256_TABLE_BYTES = 160 << 10 };

struct p256_table;

/* Signatures that are about to be verified, under any key. They then share one modular inversion,
 * which costs nearly as much as the rest of a verification. Zeroed, it is empty. */
struct p256_batch {
    size_t count, inverted;
    struct {
        uint8_t s[P256_NUMBER_SIZE], inverse[P256_NUMBER_SIZE];
    } items[P256_BATCH_MAX];
};

/* `key` is x and y, and a signature is r and s (RFC 6605 section 4). NULL if the key is no point
 * of the curve, or if libcrypto was built without the calls for this. For one thread. */
struct p256_table *p256_table_create(struct span key);
void p256_table_destroy(struct p256_table *table);

static inline void p256_batch_clear(struct p256_batch *batch)
{
    batch->count = batch->inverted = 0;
}

/* `signature` may be malformed. A full batch starts again. */
void p256_batch_add(struct p256_batch *batch, struct span signature);

/* The signature need not be in `batch`, and the result never depends on what is. */
bool p256_table_verifies(struct p256_table *table, struct p256_batch *batch,
                         const uint8_t digest[P256_NUMBER_SIZE], struct span signature);
