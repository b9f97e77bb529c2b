#include "output/report/counter.h"

#include <stdlib.h>
#include <xxhash.h>

#include "output/results/sorter.h"
#include "parsers/base/memory.h"
#include "parsers/base/random.h"

enum { FIRST_SLOT_COUNT = 1024, KEYS_HELD = 50000 };

struct slot {
    uint64_t hash;
    size_t key_offset, key_size;
    uint64_t item;   /* The last that was marked here; 0 in a free slot. */
    unsigned marked; /* The columns in which that item is counted already. */
    uint64_t counts[COUNTER_COLUMNS];
};

struct counter {
    uint64_t seed;
    uint64_t item;
    struct slot *slots; /* Open addressing; a power of two, at most half full. */
    size_t slot_count, key_count;
    struct buffer keys;

    struct sorter *sorter; /* Its entries are a key and its counts. */
    struct buffer entry;
    struct span ahead; /* The first entry of the next key, if it was taken from the sorter. */
};

struct counter *counter_create(struct fault *fault)
{
    struct counter *counter = memory_new(1, sizeof *counter);
    counter->seed = random_u64();
    counter->item = 1;
    counter->slot_count = FIRST_SLOT_COUNT;
    counter->slots = memory_new(counter->slot_count, sizeof *counter->slots);
    counter->sorter = sorter_create(SORTER_MEMORY, fault);
    return counter;
}

void counter_destroy(struct counter *counter)
{
    sorter_destroy(counter->sorter);
    buffer_free(&counter->keys);
    buffer_free(&counter->entry);
    free(counter->slots);
    free(counter);
}

static struct span key_of(const struct counter *counter, const struct slot *slot)
{
    return (struct span){buffer_span(&counter->keys).data + slot->key_offset, slot->key_size};
}

/* The slot that holds `key`, or the free one where it belongs. */
static struct slot *find_slot(struct counter *counter, struct span key, uint64_t hash)
{
    for (size_t i = (size_t)hash;; i++) {
        struct slot *slot = &counter->slots[i & (counter->slot_count - 1)];
        if (!slot->item || (slot->hash == hash && span_equal(key_of(counter, slot), key)))
            return slot;
    }
}

static void grow(struct counter *counter)
{
    struct slot *old = counter->slots;
    size_t old_count = counter->slot_count;
    counter->slot_count *= 2;
    counter->slots = memory_new(counter->slot_count, sizeof *counter->slots);
    for (size_t i = 0; i < old_count; i++)
        if (old[i].item)
            *find_slot(counter, key_of(counter, &old[i]), old[i].hash) = old[i];
    free(old);
}

static void empty_into_sorter(struct counter *counter)
{
    for (struct slot *slot = counter->slots; slot < counter->slots + counter->slot_count; slot++) {
        if (!slot->item)
            continue;
        counter->entry.size = 0;
        sorter_put_text(&counter->entry, key_of(counter, slot));
        buffer_put_bytes(&counter->entry, slot->counts, sizeof slot->counts);
        sorter_add(counter->sorter, buffer_span(&counter->entry));
        slot->item = 0;
    }
    counter->key_count = counter->keys.size = 0;
}

void counter_next_item(struct counter *counter)
{
    /* Only between items, since the table is what knows where an item was counted. */
    if (counter->key_count >= KEYS_HELD)
        empty_into_sorter(counter);
    counter->item++;
}

void counter_mark(struct counter *counter, struct span key, unsigned columns)
{
    if (2 * counter->key_count >= counter->slot_count)
        grow(counter);
    uint64_t hash = XXH3_64bits_withSeed(key.data, key.size, counter->seed);
    struct slot *slot = find_slot(counter, key, hash);
    if (!slot->item) {
        *slot = (struct slot){.hash = hash, .key_offset = counter->keys.size, .key_size = key.size};
        buffer_put(&counter->keys, key);
        counter->key_count++;
    }
    if (slot->item != counter->item)
        slot->marked = 0;
    for (size_t i = 0; i < COUNTER_COLUMNS; i++)
        slot->counts[i] += (columns & ~slot->marked) >> i & 1;
    slot->item = counter->item;
    slot->marked |= columns;
}

bool counter_next(struct counter *counter, struct span *key, uint64_t counts[COUNTER_COLUMNS])
{
    uint64_t part[COUNTER_COLUMNS];
    if (counter->key_count > 0)
        empty_into_sorter(counter);
    if (!counter->ahead.data && !sorter_next(counter->sorter, &counter->ahead))
        return false;

    counter->entry.size = 0;
    buffer_put(&counter->entry, span_head(counter->ahead, counter->ahead.size - sizeof part));
    struct span terminated_key = buffer_span(&counter->entry);
    *key = span_head(terminated_key, terminated_key.size - 1);
    memset(counts, 0, sizeof part);
    while (span_starts_with(counter->ahead, terminated_key)) {
        memcpy(part, counter->ahead.data + terminated_key.size, sizeof part);
        for (size_t i = 0; i < COUNTER_COLUMNS; i++)
            counts[i] += part[i];
        if (!sorter_next(counter->sorter, &counter->ahead))
            counter->ahead = SPAN_NONE;
    }
    return true;
}
