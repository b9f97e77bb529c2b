#include "output/report/counter.h"

#include <stdlib.h>
#include <xxhash.h>

#include "output/results/sorter.h"
#include "parsers/base/memory.h"
#include "parsers/base/random.h"

enum { FIRST_SLOT_COUNT = 1024, KEYS_HELD = 50000, SPILL_MEMORY = SORTER_MEMORY / 4 };

struct slot {
    uint64_t hash;
    size_t word_offset, word_size;
    uint64_t item;   /* The last that was marked here; 0 in a free slot. */
    unsigned marked; /* The columns in which that item is counted already. */
    uint16_t list;
    uint64_t counts[COUNTER_COLUMNS];
};

struct counter {
    uint64_t seed;
    uint64_t item;
    struct slot *slots; /* Open addressing; a power of two, at most half full. */
    size_t slot_count, key_count;
    struct buffer words;

    struct sorter *sorter; /* Its entries are a key, which is a list and a word, and its counts. */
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
    counter->sorter = sorter_create(SPILL_MEMORY, fault);
    return counter;
}

void counter_destroy(struct counter *counter)
{
    sorter_destroy(counter->sorter);
    buffer_free(&counter->words);
    buffer_free(&counter->entry);
    free(counter->slots);
    free(counter);
}

static struct span word_of(const struct counter *counter, const struct slot *slot)
{
    return (struct span){buffer_span(&counter->words).data + slot->word_offset, slot->word_size};
}

/* The slot that holds the key, or the free one where it belongs. */
static struct slot *find_slot(struct counter *counter, uint16_t list, struct span word,
                              uint64_t hash)
{
    for (size_t i = (size_t)hash;; i++) {
        struct slot *slot = &counter->slots[i & (counter->slot_count - 1)];
        if (!slot->item ||
            (slot->hash == hash && slot->list == list && span_equal(word_of(counter, slot), word)))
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
            *find_slot(counter, old[i].list, word_of(counter, &old[i]), old[i].hash) = old[i];
    free(old);
}

static void empty_into_sorter(struct counter *counter)
{
    for (struct slot *slot = counter->slots; slot < counter->slots + counter->slot_count; slot++) {
        if (!slot->item)
            continue;
        counter->entry.size = 0;
        buffer_put_u16(&counter->entry, slot->list);
        sorter_put_text(&counter->entry, word_of(counter, slot));
        buffer_put_bytes(&counter->entry, slot->counts, sizeof slot->counts);
        sorter_add(counter->sorter, buffer_span(&counter->entry));
        slot->item = 0;
    }
    counter->key_count = counter->words.size = 0;
}

void counter_next_item(struct counter *counter)
{
    /* Only between items, since the table is what knows where an item was counted. */
    if (counter->key_count >= KEYS_HELD)
        empty_into_sorter(counter);
    counter->item++;
}

void counter_mark(struct counter *counter, uint16_t list, struct span word, unsigned columns)
{
    if (2 * counter->key_count >= counter->slot_count)
        grow(counter);
    uint64_t hash = XXH3_64bits_withSeed(word.data, word.size, counter->seed + list);
    struct slot *slot = find_slot(counter, list, word, hash);
    if (!slot->item) {
        *slot = (struct slot){
            .hash = hash, .word_offset = counter->words.size, .word_size = word.size, .list = list};
        buffer_put(&counter->words, word);
        counter->key_count++;
    }
    if (slot->item != counter->item)
        slot->marked = 0;
    for (unsigned fresh = columns & ~slot->marked; fresh; fresh &= fresh - 1)
        slot->counts[__builtin_ctz(fresh)]++;
    slot->item = counter->item;
    slot->marked |= columns;
}

bool counter_next(struct counter *counter, struct counted *counted)
{
    uint64_t part[COUNTER_COLUMNS];
    if (counter->key_count > 0)
        empty_into_sorter(counter);
    if (!counter->ahead.data && !sorter_next(counter->sorter, &counter->ahead))
        return false;

    counter->entry.size = 0;
    buffer_put(&counter->entry, span_head(counter->ahead, counter->ahead.size - sizeof part));
    struct span terminated_key = buffer_span(&counter->entry);
    struct cursor key = cursor_over(terminated_key);
    *counted = (struct counted){.list = cursor_u16(&key)};
    counted->word = sorter_take_text(&key);
    while (span_starts_with(counter->ahead, terminated_key)) {
        memcpy(part, counter->ahead.data + terminated_key.size, sizeof part);
        for (size_t i = 0; i < COUNTER_COLUMNS; i++)
            counted->counts[i] += part[i];
        if (!sorter_next(counter->sorter, &counter->ahead))
            counter->ahead = SPAN_NONE;
    }
    return true;
}
