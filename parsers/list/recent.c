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

bool recent_add(struct recent *recent, struct span name)
{
    XXH128_hash_t hash = XXH3_128bits_withSeed(name.data, name.size, recent->seed);
    uint64_t mark = hash.high64 | 1;
    size_t slot = hash.low64 % SLOTS;
    for (; recent->slots[slot] != 0; slot = (slot + 1) % SLOTS)
        if (recent->slots[slot] == mark)
            return false;
    if (recent->count == RECENT_NAMES) {
        memset(recent->slots, 0, sizeof recent->slots);
        recent->count = 0;
        slot = hash.low64 % SLOTS;
    }
    recent->slots[slot] = mark;
    recent->count++;
    return true;
}
