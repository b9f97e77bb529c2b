/* Unpredictable random numbers, from the kernel. */
#pragma once

#include <stdint.h>
#include <stdlib.h>

static inline void random_fill(void *bytes, size_t size)
{
    arc4random_buf(bytes, size);
}

static inline uint64_t random_u64(void)
{
    uint64_t number;
    random_fill(&number, sizeof number);
    return number;
}
