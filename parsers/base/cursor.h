/* Reads binary fields in network order. Reading past the end yields zeros and sets a sticky error,
 * so a parser reads many fields and checks once. */
#pragma once

#include "parsers/base/span.h"

struct cursor {
    struct span rest;
    bool failed;
};

static inline struct cursor cursor_over(struct span bytes)
{
    return (struct cursor){.rest = bytes.data ? bytes : SPAN("")};
}

static inline bool cursor_ok(const struct cursor *in)
{
    return !in->failed;
}

/* Sets the error, and discards the remaining bytes. */
static inline void cursor_fail(struct cursor *in)
{
    in->rest.size = 0;
    in->failed = true;
}

static inline struct span cursor_take(struct cursor *in, size_t size)
{
    if (size > in->rest.size) {
        cursor_fail(in);
        return in->rest;
    }
    struct span taken = span_head(in->rest, size);
    in->rest.data += size;
    in->rest.size -= size;
    return taken;
}

static inline struct span cursor_rest(struct cursor *in)
{
    return cursor_take(in, in->rest.size);
}

static inline uint8_t cursor_u8(struct cursor *in)
{
    struct span byte = cursor_take(in, 1);
    return byte.size ? (uint8_t)byte.data[0] : 0;
}

static inline uint16_t cursor_u16(struct cursor *in)
{
    struct span bytes = cursor_take(in, 2);
    return (uint16_t)(bytes.size ? (uint8_t)bytes.data[0] << 8 | (uint8_t)bytes.data[1] : 0);
}

static inline uint32_t cursor_u32(struct cursor *in)
{
    uint32_t high = cursor_u16(in);
    return high << 16 | cursor_u16(in);
}
