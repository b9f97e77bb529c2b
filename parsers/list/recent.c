/* An open-addressed set of hashes, emptied when it is half full. Of a 128-bit hash, one half picks
 * the slot and the other is stored, so two names are as good as never mistaken for each other. */
#include "parsers/list/recent.h"

#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"
#include "parsers/base/random.h"

enum { SLOTS = 2 * RECENT_NAMES };

struct recent {
    uint64_t seed;
    size_t count;
    uint64_t slots[SLOTS]; /* 0 is free. */
};

struct recent *recent_create(void)
{
    struct recent *recent = memory_new(1, sizeof *recent);
    recent->seed = random_u64();
    return recent;
}

void recent_destroy(struct recent *recent)
{
    free(recent);
}

/* The slot that holds `mark`, or the free one where it would go. */
static size_t find_slot(const struct recent *recent, struct span name, uint64_t *mark)
{
    XXH128_hash_t hash = XXH3_128bits_withSeed(name.data, name.size, recent->seed);
    size_t slot = hash.low64 % SLOTS;
    *mark = hash.high64 | 1;
    while (recent->slots[slot] != 0 && recent->slots[slot] != *mark)
        slot = (slot + 1) % SLOTS;
    return slot;
}

bool recent_has(const struct recent *recent, struct span name)
{
    uint64_t mark;
    return recent->slots[find_slot(recent, name, &mark)] != 0;
}

bool recent_add(struct recent *recent, struct span name)
{
    uint64_t mark;
    size_t slot = find_slot(recent, name, &mark);
    if (recent->slots[slot] != 0)
        return false;
    if (recent->count == RECENT_NAMES) {
        memset(recent->slots, 0, sizeof recent->slots);
        recent->count = 0;
        slot = find_slot(recent, name, &mark);
    }
    recent->slots[slot] = mark;
    recent->count++;
    return true;
}
