#include "scanner/cache/shared_answers.h"

#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"
#include "parsers/base/random.h"

enum { BUCKETS = 1 << 16 };

struct item {
    struct answer answer;
    struct item *next;
    size_t holders;
    size_t bucket;
    char bytes[];
};

struct shared_answers {
    uint64_t seed;
    size_t size;
    struct item *buckets[BUCKETS];
};

struct shared_answers *shared_answers_create(void)
{
    struct shared_answers *shared = memory_new(1, sizeof *shared);
    shared->seed = random_u64();
    return shared;
}

void shared_answers_destroy(struct shared_answers *shared)
{
    for (size_t i = 0; i < BUCKETS && shared->size > 0; i++) {
        for (struct item *item; (item = shared->buckets[i]); free(item))
            shared->buckets[i] = item->next;
    }
    free(shared);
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
           x->extended_error == y->extended_error && x->error.number == y->error.number &&
           x->error.detail == y->error.detail && x->problem == y->problem;
}

static struct span copy(char *to, struct span from)
{
    return from.size ? (struct span){memcpy(to, from.data, from.size), from.size} : SPAN_NONE;
}

const struct answer *shared_answers_hold(struct shared_answers *shared, const struct answer *answer)
{
    uint64_t hash = XXH3_64bits_withSeed(answer->alias.data, answer->alias.size, shared->seed);
    size_t bucket = XXH3_64bits_withSeed(answer->rrset.data, answer->rrset.size, hash) % BUCKETS;
    struct item *item = shared->buckets[bucket];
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
        item->next = shared->buckets[bucket];
        shared->buckets[bucket] = item;
        shared->size += size_of(answer);
    }
    item->holders++;
    return &item->answer;
}

void shared_answers_release(struct shared_answers *shared, const struct answer *held)
{
    struct item *item = (struct item *)held;
    if (--item->holders > 0)
        return;
    struct item **place = &shared->buckets[item->bucket];
    while (*place != item)
        place = &(*place)->next;
    *place = item->next;
    shared->size -= size_of(held);
    free(item);
}

size_t shared_answers_size(const struct shared_answers *shared)
{
    return shared->size;
}
