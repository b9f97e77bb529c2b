/* The store is a circular log of entries, with a hash index.
 *
 * A new entry overwrites the oldest. An old entry that has been used since it was appended is
 * appended again instead, with half its count of uses. So a flood of names that are asked only once
 * evicts other such names, and never `com`.
 *
 * The index holds the position of the newest entry of each hash chain, and each entry the position
 * of the one before it. Positions only grow, so a chain ends at the first position that has been
 * overwritten, and nothing has to be unlinked. Each chain also has a 12-bit Bloom filter, so that
 * most misses need not read the log, which would miss the CPU's cache too. */
#include "scanner/cache/store.h"

#include <stdlib.h>
#include <sys/mman.h>

#include "parsers/base/memory.h"
#include "scanner/cache/answer_strings.h"

#define FAILURE_LIFETIME (5 * SECOND)

/* A row is valid for some hours after its oldest answer, and must not be stale when it is made. */
#define LIFETIME_MAX (3600 * SECOND)

/* Followed by the name, the strings, and the RRset or the failure. */
struct entry {
    uint64_t older;
    usec expires_at;
    uint32_t hash;
    uint32_t arrived_at;
    uint32_t ttl;
    uint16_t type;
    int16_t rcode;
    uint16_t strings_size;
    uint16_t data_size;
    uint8_t name_size;
    uint8_t dnssec;
    bool failed : 1;
    bool servers_differ : 1;
    uint8_t uses;
    char bytes[];
};

/* An entry is never split: the last one of a lap runs on into this spare room. */
enum { OVERRUN = 72 * 1024 };
enum { UNINDEXED_MAX = 8 };

struct chain {
    uint64_t newest : 52; /* Enough for 4 PiB of answers. */
    uint64_t filter : 12;
};

struct store {
    size_t size;
    struct chain *index;
    size_t index_mask;
    char *log;
    size_t log_size;
    uint64_t oldest; /* Positions. 0 is before any entry. */
    uint64_t end;

    /* The newest entries, which are not in the index yet. Their chains are being fetched. */
    uint64_t indexed_end;
    uint32_t unindexed[UNINDEXED_MAX]; /* Their hashes. */
    size_t unindexed_count;
    struct buffer strings;
};

struct store *store_create(size_t size)
{
    struct store *store = memory_new(1, sizeof *store);
    size_t slots = 1;
    while (slots < UINT32_MAX / 2 && 2 * slots * sizeof *store->index <= size / 8)
        slots *= 2;
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    store->index = memory_check(memory == MAP_FAILED ? NULL : memory);
    madvise(memory, size, MADV_HUGEPAGE); /* Look-ups jump all over it. */
    store->size = size;
    store->index_mask = slots - 1;
    store->log = (char *)(store->index + slots);
    store->log_size = (size - slots * sizeof *store->index - OVERRUN) & ~(size_t)7;
    store->oldest = store->indexed_end = store->end = store->log_size;
    return store;
}

void store_destroy(struct store *store)
{
    munmap(store->index, store->size);
    buffer_free(&store->strings);
    free(store);
}

static struct entry *entry_at(const struct store *store, uint64_t position)
{
    return (struct entry *)(store->log + position % store->log_size);
}

static struct chain *chain_of(const struct store *store, uint32_t hash)
{
    return &store->index[hash & store->index_mask];
}

static unsigned filter_bit(uint32_t hash)
{
    return 1U << (hash >> 24) % 12;
}

void store_prefetch(const struct store *store, const struct store_key *key)
{
    __builtin_prefetch(chain_of(store, key->hash));
}

static size_t size_of(const struct entry *entry)
{
    return (sizeof *entry + entry->name_size + entry->strings_size + entry->data_size + 7) &
           ~(size_t)7;
}

static void unpack(const struct entry *entry, struct answer *answer)
{
    const char *strings = entry->bytes + entry->name_size, *data = strings + entry->strings_size;
    *answer = (struct answer){
        .failed = entry->failed,
        .rcode = entry->rcode,
        .dnssec = entry->dnssec,
        .arrived_at = entry->arrived_at,
        .ttl = entry->ttl,
        .servers_differ = entry->servers_differ,
    };
    answer_strings_unpack((struct span){strings, entry->strings_size}, answer);
    if (entry->failed)
        memcpy(&answer->failure, data, sizeof answer->failure);
    else
        answer->rrset = (struct span){data, entry->data_size};
}

static void update_index(struct store *store)
{
    while (store->indexed_end < store->end) {
        struct entry *entry = entry_at(store, store->indexed_end);
        struct chain *chain = chain_of(store, entry->hash);
        unsigned filter = chain->newest >= store->oldest ? chain->filter : 0;
        entry->older = chain->newest;
        chain->newest = store->indexed_end & 0xFFFFFFFFFFFFF;
        chain->filter = (filter | filter_bit(entry->hash)) & 0xFFF;
        store->indexed_end += size_of(entry);
    }
    store->unindexed_count = 0;
}

/* The newest entry of `key`, or NULL. */
static struct entry *find(struct store *store, const struct store_key *key)
{
    for (size_t i = 0; i < store->unindexed_count; i++)
        if (store->unindexed[i] == key->hash)
            update_index(store);
    const struct chain *chain = chain_of(store, key->hash);
    if (!(chain->filter & filter_bit(key->hash)))
        return NULL;
    for (uint64_t position = chain->newest; position >= store->oldest;) {
        struct entry *entry = entry_at(store, position);
        if (entry->hash == key->hash && entry->type == key->type &&
            span_equal((struct span){entry->bytes, entry->name_size}, key->name))
            return entry;
        position = entry->older;
    }
    return NULL;
}

bool store_get(struct store *store, const struct store_key *key, usec now, struct answer *answer)
{
    struct entry *entry = find(store, key);
    if (!entry || entry->expires_at <= now)
        return false;
    if (entry->uses < UINT8_MAX)
        entry->uses++;
    unpack(entry, answer);
    return true;
}

void store_forget(struct store *store, const struct store_key *key)
{
    struct entry *entry = find(store, key);
    if (entry)
        entry->expires_at = 0;
}

/* Adds the entry that has been written at the end of the log. Indexing lags by UNINDEXED_MAX
 * entries at most, which are too few to fill the log, so none is overwritten before it is indexed.
 */
static void append(struct store *store, const struct entry *entry)
{
    if (store->unindexed_count == UNINDEXED_MAX)
        update_index(store);
    store->unindexed[store->unindexed_count++] = entry->hash;
    store->end += size_of(entry);
    __builtin_prefetch(chain_of(store, entry->hash));
    __builtin_prefetch((const char *)entry + 512);
}

static size_t make_room(struct store *store, size_t size, usec now)
{
    size_t evicted = 0;
    while (store->end + size - store->oldest > store->log_size) {
        struct entry *entry = entry_at(store, store->oldest);
        store->oldest += size_of(entry);
        if (entry->expires_at > now && entry->uses > 0) {
            entry->uses /= 2;
            append(store, memmove(entry_at(store, store->end), entry, size_of(entry)));
        } else {
            evicted += entry->expires_at > now;
        }
    }
    return evicted;
}

size_t store_put(struct store *store, const struct store_key *key, const struct answer *answer,
                 size_t uses, usec now)
{
    if (!answer->failed && answer->ttl == 0)
        return 0;
    struct span failure = {(const char *)&answer->failure, sizeof answer->failure};
    struct span data = answer->failed ? failure : answer->rrset;
    answer_strings_pack(answer, &store->strings);
    struct entry head = {
        .expires_at = now + (answer->failed ? FAILURE_LIFETIME
                                            : usec_min(answer->ttl * SECOND, LIFETIME_MAX)),
        .hash = key->hash,
        .arrived_at = (uint32_t)answer->arrived_at,
        .ttl = answer->ttl,
        .type = key->type,
        .rcode = (int16_t)answer->rcode,
        .strings_size = (uint16_t)store->strings.size,
        .data_size = (uint16_t)data.size, /* An RRset is smaller than the message it came in. */
        .name_size = (uint8_t)key->name.size,
        .dnssec = (uint8_t)answer->dnssec,
        .failed = answer->failed,
        .servers_differ = answer->servers_differ,
        .uses = (uint8_t)(uses < UINT8_MAX ? uses : UINT8_MAX),
    };
    if (store->strings.size > UINT16_MAX || size_of(&head) > OVERRUN)
        return 0;
    size_t evicted = make_room(store, size_of(&head), now);
    struct entry *entry = entry_at(store, store->end);
    *entry = head;
    span_copy(span_copy(span_copy(entry->bytes, key->name), buffer_span(&store->strings)), data);
    append(store, entry);
    return evicted;
}
