/* The words for the values of an enumeration. */
#pragma once

#include "parsers/base/span.h"

struct vocabulary {
    const struct span *names;
    size_t count;
};

/* The value that `word` stands for, or `count` if it is none of the words. */
static inline size_t vocabulary_find(const struct vocabulary *words, struct span word)
{
    size_t value = 0;
    while (value < words->count && !span_equal(words->names[value], word))
        value++;
    return value;
}
