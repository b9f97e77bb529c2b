/* Objects of one size that are used again and again, so that a row costs no allocation. */
#pragma once

#include "parsers/base/buffer.h"

/* Set `size` and leave the rest zero. */
struct pool {
    size_t size;
    struct buffer slabs; /* Both hold pointers. */
    struct buffer spare;
};

/* An object as it was when it was given back, or zeroed if it is new. */
void *pool_take(struct pool *pool);
void pool_give(struct pool *pool, void *object);

/* Frees every object, taken or not, after a call of `release` (which may be NULL) on each. */
void pool_free(struct pool *pool, void (*release)(void *object));
