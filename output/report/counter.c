/* A word is looked up once for all subsets, and has a link to its cell in each. Cells are small and
 * lie close together, since with hundreds of subsets the time goes into cache misses. */
#include "output/report/counter.h"

#include <stdlib.h>
#include <xxhash.h>

#include "output/results/sorter.h"
#include "parsers/base/memory.h"
#include "parsers/base/random.h"

enum { FIRST_SLOT_COUNT = 1024, ITEM_BITS = 32 - COUNTER_COLUMNS };

struct cell {
    uint32_t counts[COUNTER_COLUMNS];
    unsigned item : ITEM_BITS;             /* The last item counted here. */
    unsigned counted_in : COUNTER_COLUMNS; /* The columns that it is counted in. */
};

typedef uint32_t cell_link; /* A cell's number from 1, or 0 for none. */

struct slot {
    uint64_t hash;
    size_t word_offset, first_link;
    uint32_t word_size;
    uint16_t list;
    bool taken;
};

struct counter {
    size_t memory, subset_count;
    uint64_t seed;
    uint32_t item;
    struct slot *slots; /* Open addressing; a power of two, at most half full. */
    size_t slot_count, word_count;
    struct buffer words, links, cells;

    struct sorter *sorter; /* Its entries are a key (subset, list and word) and a cell's counts. */
    struct buffer entry;
    struct span ahead; /* The first entry of the next key, if it was taken from the sorter. */
};

struct counter *counter_create(size_t memory, size_t subset_count, struct fault *fault)
{
    struct counter *counter = memory_new(1, sizeof *counter);
    counter->memory = memory;
    counter->subset_count = subset_count;
    counter->seed = random_u64();
    counter->slot_count = FIRST_SLOT_COUNT;
    counter->slots = memory_new(counter->slot_count, sizeof *counter->slots);
    counter->sorter = sorter_create(memory / 2, fault);
    return counter;
}

void counter_destroy(struct counter *counter)
{
    sorter_destroy(counter->sorter);
    buffer_free(&counter->words);
    buffer_free(&counter->links);
    buffer_free(&counter->cells);
    buffer_free(&counter->entry);
    free(counter->slots);
    free(counter);
}

static struct span word_of(const struct counter *counter, const struct slot *slot)
{
    return (struct span){buffer_span(&counter->words).data + slot->word_offset, slot->word_size};
}

static cell_link *links_of(const struct counter *counter, const struct slot *slot)
{
    return (cell_link *)counter->links.data + slot->first_link;
}

static struct cell *cell_at(const struct counter *counter, cell_link link)
{
    return (struct cell *)counter->cells.data + (link - 1);
}

/* The slot that holds the word, or the free one where it belongs. */
static struct slot *find_slot(struct counter *counter, uint16_t list, struct span word,
                              uint64_t hash)
{
    for (size_t i = (size_t)hash;; i++) {
        struct slot *slot = &counter->slots[i & (counter->slot_count - 1)];
        if (!slot->taken ||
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
        if (old[i].taken)
            *find_slot(counter, old[i].list, word_of(counter, &old[i]), old[i].hash) = old[i];
    free(old);
}

static void spill_to_sorter(struct counter *counter)
{
    for (struct slot *slot = counter->slots; slot < counter->slots + counter->slot_count; slot++) {
        for (size_t subset = 0; slot->taken && subset < counter->subset_count; subset++) {
            cell_link link = links_of(counter, slot)[subset];
            if (!link)
                continue;
            const struct cell *cell = cell_at(counter, link);
            counter->entry.size = 0;
            buffer_put_u16(&counter->entry, (uint16_t)subset);
            buffer_put_u16(&counter->entry, slot->list);
            sorter_put_text(&counter->entry, word_of(counter, slot));
            buffer_put_bytes(&counter->entry, cell->counts, sizeof cell->counts);
            sorter_add(counter->sorter, buffer_span(&counter->entry));
        }
        slot->taken = false;
    }
    counter->word_count = counter->words.size = counter->links.size = counter->cells.size = 0;
    counter->item = 0;
}

void counter_next_item(struct counter *counter)
{
    /* Spill only between items, since the cells record where the current item was counted. Spilling
     * when item numbers run out also keeps a cell's counts from overflowing. */
    size_t held = 4 * counter->word_count * sizeof(struct slot) + counter->words.size +
                  counter->links.size + counter->cells.size;
    if (++counter->item == 1U << ITEM_BITS || held >= counter->memory)
        spill_to_sorter(counter);
}

static void put_zeros(struct buffer *buffer, size_t size)
{
    memset(buffer_reserve(buffer, size), 0, size);
    buffer->size += size;
}

static const struct slot *slot_for(struct counter *counter, uint16_t list, struct span word)
{
    if (2 * counter->word_count >= counter->slot_count)
        grow(counter);
    uint64_t hash = XXH3_64bits_withSeed(word.data, word.size, counter->seed + list);
    struct slot *slot = find_slot(counter, list, word, hash);
    if (!slot->taken) {
        *slot = (struct slot){.hash = hash,
                              .word_offset = counter->words.size,
                              .first_link = counter->word_count++ * counter->subset_count,
                              .word_size = (uint32_t)word.size,
                              .list = list,
                              .taken = true};
        buffer_put(&counter->words, word);
        put_zeros(&counter->links, counter->subset_count * sizeof(cell_link));
    }
    return slot;
}

void counter_add(struct counter *counter, uint16_t list, struct span word,
                 const struct subsets *subsets, unsigned columns)
{
    cell_link *links = links_of(counter, slot_for(counter, list, word));
    for (size_t i = 0; i < subsets->count; i++) {
        cell_link *link = &links[subsets->numbers[i]];
        if (!*link) {
            put_zeros(&counter->cells, sizeof(struct cell));
            *link = (cell_link)(counter->cells.size / sizeof(struct cell));
        }
        struct cell *cell = cell_at(counter, *link);
        unsigned counted_in = cell->item == counter->item ? cell->counted_in : 0;
        for (unsigned fresh = columns & ~counted_in; fresh; fresh &= fresh - 1)
            cell->counts[__builtin_ctz(fresh)]++;
        cell->item = counter->item & ((1U << ITEM_BITS) - 1);
        cell->counted_in = (counted_in | columns) & ((1U << COUNTER_COLUMNS) - 1);
    }
}

bool counter_next(struct counter *counter, struct counted *counted)
{
    uint32_t part[COUNTER_COLUMNS];
    if (counter->word_count > 0)
        spill_to_sorter(counter);
    if (!counter->ahead.data && !sorter_next(counter->sorter, &counter->ahead))
        return false;

    counter->entry.size = 0;
    buffer_put(&counter->entry, span_head(counter->ahead, counter->ahead.size - sizeof part));
    struct span key = buffer_span(&counter->entry);
    struct cursor in = cursor_over(key);
    *counted = (struct counted){.subset = cursor_u16(&in)};
    counted->list = cursor_u16(&in);
    counted->word = sorter_take_text(&in);
    while (span_starts_with(counter->ahead, key)) {
        memcpy(part, counter->ahead.data + key.size, sizeof part);
        for (size_t i = 0; i < COUNTER_COLUMNS; i++)
            counted->counts[i] += part[i];
        if (!sorter_next(counter->sorter, &counter->ahead))
            counter->ahead = SPAN_NONE;
    }
    return true;
}
