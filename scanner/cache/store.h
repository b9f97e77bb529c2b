/* Stores answers in a fixed amount of memory, each for its TTL and at most an hour. */
#pragma once

#include "parsers/base/clock.h"
#include "scanner/dns/answer.h"

enum { STORE_SIZE_MIN = 1 << 20 };

struct store_key {
    struct span name;
    uint16_t type;
    uint32_t hash; /* Of the name and the type. */
};

struct store;

/* `size` is in bytes, and at least STORE_SIZE_MIN. Memory is touched only as it fills. */
struct store *store_create(size_t size);
void store_destroy(struct store *store);

/* Has the CPU fetch what store_get() will need. */
void store_prefetch(const struct store *store, const struct store_key *key);

/* The answer's spans are valid until the next store_put(). */
bool store_get(struct store *store, const struct store_key *key, usec now, struct answer *answer);

void store_forget(struct store *store, const struct store_key *key);

/* Keeps a copy. `uses` is how many rows beside the first have needed the answer. Returns how
 * many unexpired answers were evicted for it. */
size_t store_put(struct store *store, const struct store_key *key, const struct answer *answer,
                 size_t uses, usec now);
