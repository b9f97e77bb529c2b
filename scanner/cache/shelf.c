#include "scanner/cache/shelf.h"

#include <stdlib.h>
#include <xxhash.h>

#include "parsers/memory.h"
#include "parsers/random.h"

enum { BUCKETS = 1 << 16 };

struct item {
    struct answer answer;
    struct item *next;
    size_t holders;
    size_t bucket;
    char bytes[];
};

struct shelf {
    uint64_t seed;
    size_t size;
    struct item *buckets[BUCKETS];
};

struct shelf *shelf_create(void)
{
    struct shelf *shelf = memory_new(1, sizeof *shelf);
    shelf->seed = random_u64();
    return shelf;
}

void shelf_destroy(struct shelf *shelf)
{
    for (size_t i = 0; i < BUCKETS && shelf->size > 0; i++) {
        for (struct item *item; (item = shelf->buckets[i]); free(item))
            shelf->buckets[i] = item->next;
    }
    free(shelf);
}

static size_t size_of(const struct answer *answer)
{
    return sizeof(struct item) + answer->alias.size + answer->rrset.size;
}

static bool same(const struct answer *a, const struct answer *b)
{
    const struct failure *x = &a->failure, *y = &b->failure;
    return a->failed == b->failed && a->rcode == b->rcode && span_equal(a->rrset, b->rrset) &&
           span_equal(a->alias, b->alias) && x->reason == y->reason && x->attempts == y->attempts &&
           x->extended_error == y->extended_error && x->error == y->error &&
           x->problem == y->problem;
}

static struct span copy(char *to, struct span from)
{
    return from.size ? (struct span){memcpy(to, from.data, from.size), from.size} : SPAN_NONE;
}

const struct answer *shelf_hold(struct shelf *shelf, const struct answer *answer)
{
    uint64_t hash = XXH3_64bits_withSeed(answer->alias.data, answer->alias.size, shelf->seed);
    size_t bucket = XXH3_64bits_withSeed(answer->rrset.data, answer->rrset.size, hash) % BUCKETS;
    struct item *item = shelf->buckets[bucket];
    while (item && !same(&item->answer, answer))
        item = item->next;
    if (!item) {
        item = memory_new(1, size_of(answer));
        item->answer = (struct answer){
            .failed = answer->failed,
            .failure = answer->failure,
            .rcode = answer->rcode,
            .alias = copy(item->bytes, answer->alias),
            .rrset = copy(item->bytes + answer->alias.size, answer->rrset),
        };
        item->bucket = bucket;
        item->next = shelf->buckets[bucket];
        shelf->buckets[bucket] = item;
        shelf->size += size_of(answer);
    }
    item->holders++;
    return &item->answer;
}

void shelf_release(struct shelf *shelf, const struct answer *held)
{
    struct item *item = (struct item *)held;
    if (--item->holders > 0)
        return;
    struct item **place = &shelf->buckets[item->bucket];
    while (*place != item)
        place = &(*place)->next;
    *place = item->next;
    shelf->size -= size_of(held);
    free(item);
}

size_t shelf_size(const struct shelf *shelf)
{
    return shelf->size;
}
