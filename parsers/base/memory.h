/* Allocation that does not fail: without memory the program says so and exits with status 1.
 * Results go to a checkpointed NAME.part, so that exit loses no more than a kill would. */
#pragma once

#include <stddef.h>

/* Zeroed room for `count` items. Release with free(). */
void *memory_new(size_t count, size_t size) __attribute__((returns_nonnull, malloc));

/* As realloc(), for `count` items. */
void *memory_resize(void *block, size_t count, size_t size) __attribute__((returns_nonnull));

/* Passes on what a library allocated, or exits if that is NULL. */
void *memory_check(void *block) __attribute__((returns_nonnull));

/* A new string, formatted as by printf(). Release with free(). */
char *memory_printf(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));

/* Appends `item` to a small array of `count` items, which moves. Release it with free(). */
#define ARRAY_APPEND(items, count, item)                                          \
    ((items) = memory_resize((items), (count) + 1, sizeof(__typeof__(*(items)))), \
     (items)[(count)] = (item), (count)++)

/* Has the CPU fetch an object that is needed next. With thousands of rows in progress, most have
 * left its cache. Any address will do. */
static inline void memory_prefetch(const void *object, size_t size)
{
    for (size_t at = 0; at < size; at += 64)
        __builtin_prefetch((const char *)object + at);
}
