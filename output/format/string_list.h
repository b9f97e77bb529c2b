/* Strings that belong to someone else, such as the paths on a command line. */
#pragma once

#include "parsers/base/memory.h"
#include "parsers/base/span.h"

/* Zeroed, it is empty. Release `items` with free(). */
struct string_list {
    const char **items;
    size_t count;
};

static inline void string_list_add(struct string_list *list, const char *item)
{
    ARRAY_APPEND(list->items, list->count, item);
}

static inline bool string_list_has(const struct string_list *list, struct span item)
{
    for (size_t i = 0; i < list->count; i++)
        if (span_is(item, list->items[i]))
            return true;
    return false;
}
