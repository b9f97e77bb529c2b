/* A free list of objects of one size, so that a row costs no allocation. */
#pragma once

#include "parsers/base/buffer.h"

/* Set `size` and leave the rest zero. */
struct pool {
    size_t size;
    struct buffer slabs; /* Both hold pointers. */
    struct buffer spare;
};

/* Returns a reused object with its old contents, or a new one that is zeroed. */
void *pool_take(struct pool *pool);
void pool_give(struct pool *pool, void *object);

/* Frees every object, taken or not, after a call of `release` (which may be NULL) on each. */
void pool_free(struct pool *pool, void (*release)(void *object));
