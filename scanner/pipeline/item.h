/* An item is what the reading thread hands over for one row: bytes that the command lays out as it
 * likes, and takes apart in the same order. They never leave the process, so nothing is checked. */
#pragma once

#include "parsers/base/buffer.h"

static inline void item_put(struct buffer *item, struct span text)
{
    uint32_t size = text.data ? (uint32_t)text.size : UINT32_MAX;
    buffer_put_bytes(item, &size, sizeof size);
    if (text.data)
        buffer_put(item, text);
}

static inline const char *item_advance(struct span *item, size_t size)
{
    item->data += size;
    item->size -= size;
    return item->data - size;
}

static inline void item_take_bytes(struct span *item, void *bytes, size_t size)
{
    memcpy(bytes, item_advance(item, size), size);
}

static inline uint8_t item_take_byte(struct span *item)
{
    uint8_t byte;
    item_take_bytes(item, &byte, sizeof byte);
    return byte;
}

/* What item_put() appended; none stays none. */
static inline struct span item_take(struct span *item)
{
    uint32_t size;
    item_take_bytes(item, &size, sizeof size);
    return size == UINT32_MAX ? SPAN_NONE : (struct span){item_advance(item, size), size};
}
