#include "parsers/base/buffer.h"

#include <stdio.h>
#include <stdlib.h>

#include "parsers/base/memory.h"

enum { FIRST_CAPACITY = 56 };

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}

void buffer_grow(struct buffer *buffer, size_t extra)
{
    size_t grown = buffer->capacity ? buffer->capacity + buffer->capacity / 2 : FIRST_CAPACITY;
    size_t needed = buffer->size + extra + 1;
    buffer->capacity = needed > grown ? needed : grown;
    buffer->data = memory_resize(buffer->data, buffer->capacity, 1);
}

void buffer_put_number(struct buffer *buffer, uint64_t number)
{
    char digits[20], *end = digits + sizeof digits, *first = end;
    do
        *--first = (char)('0' + number % 10);
    while (number /= 10);
    buffer_put_bytes(buffer, first, (size_t)(end - first));
}

void buffer_put_hex(struct buffer *buffer, struct span bytes)
{
    static const char digits[] = "0123456789abcdef";
    for (size_t i = 0; i < bytes.size; i++) {
        buffer_put_char(buffer, digits[(uint8_t)bytes.data[i] >> 4]);
        buffer_put_char(buffer, digits[bytes.data[i] & 15]);
    }
}

void buffer_vprintf(struct buffer *buffer, const char *format, va_list args)
{
    va_list again;
    va_copy(again, args);
    int size = vsnprintf(NULL, 0, format, args);
    if (size > 0) {
        vsnprintf(buffer_reserve(buffer, (size_t)size + 1), (size_t)size + 1, format, again);
        buffer->size += (size_t)size;
    }
    va_end(again);
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    buffer_vprintf(buffer, format, args);
    va_end(args);
}

void buffer_consume(struct buffer *buffer, size_t size)
{
    buffer->size -= size;
    if (buffer->size)
        memmove(buffer->data, buffer->data + size, buffer->size);
}
