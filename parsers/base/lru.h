/* A hash table of entries that their users hold. Those that nobody holds are kept up to a total
 * weight, and the one that has been idle longest goes first. */
#pragma once

#include "parsers/base/list.h"
#include "parsers/base/span.h"

/* The first member of each entry's own struct. */
struct lru_entry {
    struct lru *table;
    struct lru_entry *next;
    struct link link;
    struct span key;
    uint32_t hash;
    uint32_t holders;
    uint32_t weight; /* In bytes. A holder may add to it. */
    bool is_in_table;
};

struct lru {
    struct lru_entry **buckets;
    size_t bucket_count;
    size_t count;
    uint64_t seed;
    struct list idle;
    size_t idle_weight;
    size_t idle_weight_max;
    void (*clear)(void *entry); /* Lets go of what an entry has, before it is freed; or NULL. */
};

/* A table must not move. */
void lru_init(struct lru *table, size_t idle_weight_max, void (*clear)(void *entry));

/* No entry may be held, but by idle entries of the same table. */
void lru_free(struct lru *table);

/* Both return a held entry. A new one is `size` zeroed bytes, and unlists any with its key. */
void *lru_find(struct lru *table, struct span key);
void *lru_add(struct lru *table, struct span key, size_t size);

/* Both take an entry, or NULL. */
void *lru_hold(void *held);
void lru_release(void *held);

/* The entry, which is held, is found no more, and is freed once nobody holds it. */
void lru_unlist(void *held);
