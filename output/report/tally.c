#include "output/report/tally.h"

#include <stdlib.h>
#include <xxhash.h>

#include "output/results/sorter.h"
#include "parsers/memory.h"
#include "parsers/random.h"

enum { FIRST_SLOT_COUNT = 1024, KEYS_HELD = 50000 };

struct slot {
    uint64_t hash;
    size_t key_offset, key_size;
    uint64_t item;   /* The last that was marked here; 0 in a free slot. */
    unsigned marked; /* The columns in which that item is counted already. */
    uint64_t counts[TALLY_COLUMNS];
};

struct tally {
    uint64_t seed;
    uint64_t item;
    struct slot *slots; /* Open addressing; a power of two, at most half full. */
    size_t slot_count, key_count;
    struct buffer keys;

    struct sorter *sorter; /* Its entries are a key and its counts. */
    struct buffer entry;
    struct span ahead; /* The first entry of the next key, if it was taken from the sorter. */
};

struct tally *tally_create(struct fault *fault)
{
    struct tally *tally = memory_new(1, sizeof *tally);
    tally->seed = random_u64();
    tally->item = 1;
    tally->slot_count = FIRST_SLOT_COUNT;
    tally->slots = memory_new(tally->slot_count, sizeof *tally->slots);
    tally->sorter = sorter_create(SORTER_MEMORY, fault);
    return tally;
}

void tally_destroy(struct tally *tally)
{
    sorter_destroy(tally->sorter);
    buffer_free(&tally->keys);
    buffer_free(&tally->entry);
    free(tally->slots);
    free(tally);
}

static struct span key_of(const struct tally *tally, const struct slot *slot)
{
    return (struct span){buffer_span(&tally->keys).data + slot->key_offset, slot->key_size};
}

/* The slot that holds `key`, or the free one where it belongs. */
static struct slot *find_slot(struct tally *tally, struct span key, uint64_t hash)
{
    for (size_t i = (size_t)hash;; i++) {
        struct slot *slot = &tally->slots[i & (tally->slot_count - 1)];
        if (!slot->item || (slot->hash == hash && span_equal(key_of(tally, slot), key)))
            return slot;
    }
}

static void grow(struct tally *tally)
{
    struct slot *old = tally->slots;
    size_t old_count = tally->slot_count;
    tally->slot_count *= 2;
    tally->slots = memory_new(tally->slot_count, sizeof *tally->slots);
    for (size_t i = 0; i < old_count; i++)
        if (old[i].item)
            *find_slot(tally, key_of(tally, &old[i]), old[i].hash) = old[i];
    free(old);
}

static void empty_into_sorter(struct tally *tally)
{
    for (struct slot *slot = tally->slots; slot < tally->slots + tally->slot_count; slot++) {
        if (!slot->item)
            continue;
        tally->entry.size = 0;
        sorter_put_text(&tally->entry, key_of(tally, slot));
        buffer_put_bytes(&tally->entry, slot->counts, sizeof slot->counts);
        sorter_add(tally->sorter, buffer_span(&tally->entry));
        slot->item = 0;
    }
    tally->key_count = tally->keys.size = 0;
}

void tally_next_item(struct tally *tally)
{
    /* Only between items, since the table is what knows where an item was counted. */
    if (tally->key_count >= KEYS_HELD)
        empty_into_sorter(tally);
    tally->item++;
}

void tally_mark(struct tally *tally, struct span key, unsigned columns)
{
    if (2 * tally->key_count >= tally->slot_count)
        grow(tally);
    uint64_t hash = XXH3_64bits_withSeed(key.data, key.size, tally->seed);
    struct slot *slot = find_slot(tally, key, hash);
    if (!slot->item) {
        *slot = (struct slot){.hash = hash, .key_offset = tally->keys.size, .key_size = key.size};
        buffer_put(&tally->keys, key);
        tally->key_count++;
    }
    if (slot->item != tally->item)
        slot->marked = 0;
    for (size_t i = 0; i < TALLY_COLUMNS; i++)
        slot->counts[i] += (columns & ~slot->marked) >> i & 1;
    slot->item = tally->item;
    slot->marked |= columns;
}

bool tally_next(struct tally *tally, struct span *key, uint64_t counts[TALLY_COLUMNS])
{
    uint64_t part[TALLY_COLUMNS];
    if (tally->key_count > 0)
        empty_into_sorter(tally);
    if (!tally->ahead.data && !sorter_next(tally->sorter, &tally->ahead))
        return false;

    tally->entry.size = 0;
    buffer_put(&tally->entry, span_head(tally->ahead, tally->ahead.size - sizeof part));
    struct span terminated_key = buffer_span(&tally->entry);
    *key = span_head(terminated_key, terminated_key.size - 1);
    memset(counts, 0, sizeof part);
    while (span_starts_with(tally->ahead, terminated_key)) {
        memcpy(part, tally->ahead.data + terminated_key.size, sizeof part);
        for (size_t i = 0; i < TALLY_COLUMNS; i++)
            counts[i] += part[i];
        if (!sorter_next(tally->sorter, &tally->ahead))
            tally->ahead = SPAN_NONE;
    }
    return true;
}
