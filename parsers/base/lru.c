#include "parsers/base/lru.h"

#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"
#include "parsers/base/random.h"

enum { FIRST_BUCKETS = 64 };

void lru_init(struct lru *table, size_t idle_weight_max, void (*clear)(void *entry))
{
    *table = (struct lru){.buckets = memory_new(FIRST_BUCKETS, sizeof(struct lru_entry *)),
                          .bucket_count = FIRST_BUCKETS,
                          .seed = random_u64(), /* So that no keys can be made to collide. */
                          .idle_weight_max = idle_weight_max,
                          .clear = clear};
    list_init(&table->idle);
}

static struct lru_entry **bucket_of(const struct lru *table, uint32_t hash)
{
    return &table->buckets[hash & (table->bucket_count - 1)];
}

static void put_in_bucket(struct lru *table, struct lru_entry *entry)
{
    entry->next = *bucket_of(table, entry->hash);
    *bucket_of(table, entry->hash) = entry;
}

static void grow(struct lru *table)
{
    struct lru_entry **old = table->buckets;
    table->bucket_count *= 2;
    table->buckets = memory_new(table->bucket_count, sizeof(struct lru_entry *));
    for (size_t i = 0; i < table->bucket_count / 2; i++) {
        for (struct lru_entry *entry = old[i], *next; entry; entry = next) {
            next = entry->next;
            put_in_bucket(table, entry);
        }
    }
    free(old);
}

static uint32_t hash_of(const struct lru *table, struct span key)
{
    return (uint32_t)XXH3_64bits_withSeed(key.data, key.size, table->seed);
}

static struct lru_entry *find(const struct lru *table, struct span key, uint32_t hash)
{
    struct lru_entry *entry = *bucket_of(table, hash);
    while (entry && !(entry->hash == hash && span_equal(entry->key, key)))
        entry = entry->next;
    return entry;
}

void *lru_find(struct lru *table, struct span key)
{
    return lru_hold(find(table, key, hash_of(table, key)));
}

void *lru_add(struct lru *table, struct span key, size_t size)
{
    struct lru_entry *entry = memory_new(1, size + key.size);
    *entry = (struct lru_entry){.table = table,
                                .key = {memcpy((char *)entry + size, key.data, key.size), key.size},
                                .hash = hash_of(table, key),
                                .holders = 1,
                                .weight = (uint32_t)(size + key.size),
                                .is_in_table = true};
    struct lru_entry *old = lru_hold(find(table, key, entry->hash));
    if (old)
        lru_remove(old);
    lru_release(old);
    if (++table->count > table->bucket_count)
        grow(table);
    put_in_bucket(table, entry);
    return entry;
}

void *lru_hold(void *held)
{
    struct lru_entry *entry = held;
    if (entry && entry->holders++ == 0) {
        list_remove(&entry->table->idle, &entry->link);
        entry->table->idle_weight -= entry->weight;
    }
    return entry;
}

void lru_remove(void *held)
{
    struct lru_entry *entry = held;
    if (!entry->is_in_table)
        return;
    struct lru_entry **place = bucket_of(entry->table, entry->hash);
    while (*place != entry)
        place = &(*place)->next;
    *place = entry->next;
    entry->table->count--;
    entry->is_in_table = false;
}

static void discard(struct lru_entry *entry)
{
    lru_remove(entry);
    if (entry->table->clear)
        entry->table->clear(entry);
    free(entry);
}

/* Clearing an entry may release another in the same table, so remove them all before clearing. */
static void trim(struct lru *table)
{
    struct lru_entry *surplus = NULL;
    while (table->idle_weight > table->idle_weight_max) {
        struct lru_entry *oldest =
            lru_hold(CONTAINER_OF(list_first(&table->idle), struct lru_entry, link));
        lru_remove(oldest);
        oldest->next = surplus;
        surplus = oldest;
    }
    for (struct lru_entry *next; surplus; surplus = next) {
        next = surplus->next;
        discard(surplus);
    }
}

void lru_release(void *held)
{
    struct lru_entry *entry = held;
    if (!entry || --entry->holders > 0)
        return;
    if (!entry->is_in_table) {
        discard(entry);
        return;
    }
    list_append(&entry->table->idle, &entry->link);
    entry->table->idle_weight += entry->weight;
    trim(entry->table);
}

void lru_free(struct lru *table)
{
    table->idle_weight_max = 0;
    trim(table);
    free(table->buckets);
}
