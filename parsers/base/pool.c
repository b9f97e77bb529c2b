#include "parsers/base/pool.h"

#include <stdlib.h>

#include "parsers/base/memory.h"

enum { OBJECTS_PER_SLAB = 128 };

static void *pop(struct buffer *pointers)
{
    void *pointer;
    pointers->size -= sizeof pointer;
    memcpy(&pointer, pointers->data + pointers->size, sizeof pointer);
    return pointer;
}

void *pool_take(struct pool *pool)
{
    if (pool->spare.size == 0) {
        char *slab = memory_new(OBJECTS_PER_SLAB, pool->size);
        buffer_put_bytes(&pool->slabs, &slab, sizeof slab);
        for (size_t i = OBJECTS_PER_SLAB; i-- > 0;)
            pool_give(pool, slab + i * pool->size);
    }
    void *object = pop(&pool->spare);
    if (pool->spare.size > 0)
        memory_prefetch(((void **)(pool->spare.data + pool->spare.size))[-1], pool->size);
    return object;
}

void pool_give(struct pool *pool, void *object)
{
    buffer_put_bytes(&pool->spare, &object, sizeof object);
}

void pool_free(struct pool *pool, void (*release)(void *object))
{
    while (pool->slabs.size > 0) {
        char *slab = pop(&pool->slabs);
        for (size_t i = 0; release && i < OBJECTS_PER_SLAB; i++)
            release(slab + i * pool->size);
        free(slab);
    }
    buffer_free(&pool->slabs);
    buffer_free(&pool->spare);
}
