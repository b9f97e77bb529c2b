/* A growable byte buffer. A zeroed buffer is empty. Setting `size` to 0 keeps the memory, so a
 * reused buffer stops allocating. Growth moves `data`. */
#pragma once

#include <stdarg.h>

#include "parsers/base/span.h"

struct buffer {
    char *data;
    size_t size;
    size_t capacity;
};

void buffer_free(struct buffer *buffer);

/* The slow path of buffer_reserve(). */
void buffer_grow(struct buffer *buffer, size_t extra) __attribute__((cold, noinline));

/* Room for `extra` bytes at the end. Fill it, then add to `size`. */
static inline char *buffer_reserve(struct buffer *buffer, size_t extra)
{
    if (buffer->capacity - buffer->size <= extra) /* So `data` is never null afterwards. */
        buffer_grow(buffer, extra);
    return buffer->data + buffer->size;
}

static inline void buffer_put_bytes(struct buffer *buffer, const void *bytes, size_t size)
{
    if (size) {
        memcpy(buffer_reserve(buffer, size), bytes, size);
        buffer->size += size;
    }
}

static inline void buffer_put(struct buffer *buffer, struct span text)
{
    buffer_put_bytes(buffer, text.data, text.size);
}

static inline void buffer_put_string(struct buffer *buffer, const char *text)
{
    buffer_put_bytes(buffer, text, strlen(text));
}

static inline void buffer_put_char(struct buffer *buffer, char c)
{
    *buffer_reserve(buffer, 1) = c;
    buffer->size++;
}

/* In network order. */
static inline void buffer_put_u16(struct buffer *buffer, uint16_t number)
{
    buffer_put_bytes(buffer, (uint8_t[]){(uint8_t)(number >> 8), (uint8_t)number}, 2);
}

/* The contents. The span's `data` is never NULL. */
static inline struct span buffer_span(const struct buffer *buffer)
{
    return (struct span){buffer->data ? buffer->data : "", buffer->size};
}

void buffer_put_number(struct buffer *buffer, uint64_t number);

/* Two lower-case digits for each byte. */
void buffer_put_hex(struct buffer *buffer, struct span bytes);

void buffer_printf(struct buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void buffer_vprintf(struct buffer *buffer, const char *format, va_list args)
    __attribute__((format(printf, 2, 0)));

/* Drops the first `size` bytes, which must exist. */
void buffer_consume(struct buffer *buffer, size_t size);
