/* A hash table of reference-counted entries. Entries without a holder are cached up to a total
 * weight, and the least recently used is evicted first. */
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
    void (*clear)(void *entry); /* Releases an entry's resources before it is freed. May be NULL. */
};

/* A table must not move. */
void lru_init(struct lru *table, size_t idle_weight_max, void (*clear)(void *entry));

/* No entry may still be held, except by an idle entry of the same table. */
void lru_free(struct lru *table);

/* Both return the entry with a reference taken. lru_find() returns NULL if there is none. A new
 * entry is `size` zeroed bytes, and replaces any entry with the same key. */
void *lru_find(struct lru *table, struct span key);
void *lru_add(struct lru *table, struct span key, size_t size);

/* Take and drop a reference. Both accept NULL. */
void *lru_hold(void *held);
void lru_release(void *held);

/* Removes a held entry from the table. It is freed when its last reference is dropped. */
void lru_remove(void *held);
