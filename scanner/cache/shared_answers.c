#include "scanner/cache/shared_answers.h"

#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"
#include "parsers/base/random.h"
#include "scanner/cache/answer_strings.h"

enum { BUCKETS = 1 << 16 };

struct held_answer {
    struct answer answer;
    struct span strings;
    struct held_answer *next;
    size_t holders;
    size_t bucket;
    char bytes[];
};

struct shared_answers {
    uint64_t seed;
    size_t size;
    struct buffer strings;
    struct held_answer *buckets[BUCKETS];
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
        for (struct held_answer *item; (item = shared->buckets[i]); free(item))
            shared->buckets[i] = item->next;
    }
    buffer_free(&shared->strings);
    free(shared);
}

static size_t size_of(struct span strings, struct span rrset)
{
    return sizeof(struct held_answer) + strings.size + rrset.size;
}

static bool same(const struct answer *a, const struct answer *b)
{
    const struct failure *x = &a->failure, *y = &b->failure;
    return a->failed == b->failed && a->rcode == b->rcode && span_equal(a->rrset, b->rrset) &&
           x->reason == y->reason && x->attempts == y->attempts &&
           x->extended_error == y->extended_error && x->error.number == y->error.number &&
           x->error.detail == y->error.detail && x->problem == y->problem;
}

static struct span copy(char *to, struct span from)
{
    return from.size ? (struct span){memcpy(to, from.data, from.size), from.size} : SPAN_NONE;
}

const struct answer *shared_answers_hold(struct shared_answers *shared, const struct answer *answer)
{
    answer_strings_pack(answer, &shared->strings);
    struct span strings = buffer_span(&shared->strings);
    uint64_t hash = XXH3_64bits_withSeed(strings.data, strings.size, shared->seed);
    size_t bucket = XXH3_64bits_withSeed(answer->rrset.data, answer->rrset.size, hash) % BUCKETS;
    struct held_answer *item = shared->buckets[bucket];
    while (item && !(same(&item->answer, answer) && span_equal(item->strings, strings)))
        item = item->next;
    if (!item) {
        item = memory_new(1, size_of(strings, answer->rrset));
        item->answer = (struct answer){
            .failed = answer->failed,
            .failure = answer->failure,
            .rcode = answer->rcode,
            .rrset = copy(item->bytes + strings.size, answer->rrset),
        };
        item->strings = copy(item->bytes, strings);
        answer_strings_unpack(item->strings, &item->answer);
        item->bucket = bucket;
        item->next = shared->buckets[bucket];
        shared->buckets[bucket] = item;
        shared->size += size_of(strings, answer->rrset);
    }
    item->holders++;
    return &item->answer;
}

void shared_answers_release(struct shared_answers *shared, const struct answer *held)
{
    struct held_answer *item = (struct held_answer *)held;
    if (--item->holders > 0)
        return;
    struct held_answer **place = &shared->buckets[item->bucket];
    while (*place != item)
        place = &(*place)->next;
    *place = item->next;
    shared->size -= size_of(item->strings, held->rrset);
    free(item);
}

size_t shared_answers_size(const struct shared_answers *shared)
{
    return shared->size;
}
