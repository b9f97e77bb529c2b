/* Numbers that a stranger cannot predict, from the kernel. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Exits if the kernel has none to give. */
void random_fill(void *bytes, size_t size);

static inline uint64_t random_u64(void)
{
    uint64_t number;
    random_fill(&number, sizeof number);
    return number;
}
