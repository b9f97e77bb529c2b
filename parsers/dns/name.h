/* Domain names in wire format (RFC 1035 sections 3.1 and 4.1.4), and as text.
 * Text names here have no final dot, so the root is the empty text. */
#pragma once

#include "parsers/base/buffer.h"
#include "parsers/base/cursor.h"

enum { NAME_WIRE_MAX = 255, LABEL_MAX = 63, NAME_POINTER = 0xC0 };

/* Uncompressed and in lower case, so equal names have equal bytes. */
struct wire_name {
    size_t size;
    char bytes[NAME_WIRE_MAX];
};

static inline struct span wire_name_span(const struct wire_name *name)
{
    return (struct span){name->bytes, name->size};
}

/* Reads the name at the cursor, which lies in `message`. A bad name fails the cursor. */
void wire_name_read(struct wire_name *name, struct cursor *in, struct span message);

/* Moves past a name without following its pointer. */
static inline void wire_name_skip(struct cursor *in)
{
    uint8_t length;
    while ((length = cursor_u8(in)) > 0 && length <= LABEL_MAX)
        cursor_take(in, length);
    if (length >= NAME_POINTER)
        cursor_u8(in);
    else if (length > 0)
        cursor_fail(in);
}

/* The functions that follow take the bytes of such a name. */
#define WIRE_ROOT SPAN("\0")

/* Of any name but the root. */
static inline struct span wire_name_parent(struct span name)
{
    return span_skip(name, 1 + (size_t)name.data[0]);
}

static inline unsigned wire_name_labels(struct span name)
{
    unsigned count = 0;
    for (; name.size > 1; name = wire_name_parent(name))
        count++;
    return count;
}

/* The ancestor of `name` that has one label more than its ancestor of `size` bytes. */
struct span wire_name_step_down(struct span name, size_t size);

/* Whether `name` is `zone` or lies below it. */
bool wire_name_within(struct span name, struct span zone);

/* The name as a C string in `room`, byte for byte. None if a label holds a dot or NUL. */
struct span wire_name_text(struct span name, char room[NAME_WIRE_MAX]);

/* Appends the name as text, with \DDD for a byte that is no plain part of a label.
 * The root alone is written as a dot. */
void wire_name_print(struct span name, struct buffer *out);

/* Whether a name that wire_name_print() wrote can be asked for: it is not the root, and has only
 * letters, digits, '-' and '_'. */
bool name_is_plain(struct span name);

/* Encodes a valid text name into `wire`, which needs `name.size + 2` bytes. Returns the size. */
size_t name_to_wire(struct span name, char *wire);

/* The name without its first label. The parent of a top-level name is the root. */
static inline struct span name_parent(struct span name)
{
    const char *dot = memchr(name.data, '.', name.size);
    return span_skip(name, dot ? (size_t)(dot + 1 - name.data) : name.size);
}

/* The ancestor of `name` that has one label more than its ancestor of `size` bytes. */
struct span name_step_down(struct span name, size_t size);
