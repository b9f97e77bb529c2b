#include "parsers/dns/name.h"

void wire_name_read(struct wire_name *name, struct cursor *in, struct span message)
{
    /* Each pointer must lead further back than the last, which rules out loops. */
    size_t limit = (size_t)(in->rest.data - message.data), size = 0;
    struct cursor at = *in;
    bool has_jumped = false;
    while (cursor_ok(&at)) {
        uint8_t length = cursor_u8(&at);
        if (length >= NAME_POINTER) {
            size_t target = (size_t)(length - NAME_POINTER) << 8 | cursor_u8(&at);
            if (!cursor_ok(&at) || target >= limit)
                break;
            if (!has_jumped)
                *in = at;
            has_jumped = true;
            limit = target;
            at = cursor_over(span_skip(message, target));
            continue;
        }
        struct span label = cursor_take(&at, length);
        if (!cursor_ok(&at) || length > LABEL_MAX || size + 1 + length > NAME_WIRE_MAX)
            break;
        name->bytes[size++] = (char)length;
        for (size_t i = 0; i < label.size; i++)
            name->bytes[size++] = ascii_lower(label.data[i]);
        if (length == 0) {
            if (!has_jumped)
                *in = at;
            name->size = size;
            return;
        }
    }
    name->size = 0;
    cursor_fail(in);
}

struct span wire_name_step_down(struct span name, size_t size)
{
    while (wire_name_parent(name).size > size)
        name = wire_name_parent(name);
    return name;
}

bool wire_name_within(struct span name, struct span zone)
{
    while (name.size > zone.size)
        name = wire_name_parent(name);
    return span_equal(name, zone);
}

struct span wire_name_text(struct span name, char room[NAME_WIRE_MAX])
{
    char *end = room;
    for (; name.size > 1; name = wire_name_parent(name)) {
        struct span label = {name.data + 1, (size_t)name.data[0]};
        if (span_has(label, '.') || span_has(label, '\0'))
            return SPAN_NONE;
        if (end > room)
            *end++ = '.';
        end = mempcpy(end, label.data, label.size);
    }
    *end = '\0';
    return (struct span){room, (size_t)(end - room)};
}

void wire_name_print(struct span name, struct buffer *out)
{
    struct cursor in = cursor_over(name);
    uint8_t length = cursor_u8(&in);
    do {
        struct span label = cursor_take(&in, length);
        for (size_t i = 0; i < label.size; i++) {
            uint8_t byte = (uint8_t)label.data[i];
            if (byte > ' ' && byte < 0x7F && !strchr(".\\\"", byte))
                buffer_put_char(out, label.data[i]);
            else
                buffer_printf(out, "\\%03u", byte);
        }
        length = cursor_u8(&in);
        if (length > 0 || label.size == 0)
            buffer_put_char(out, '.');
    } while (length > 0);
}

bool name_is_plain(struct span name)
{
    for (size_t i = 0; i < name.size; i++)
        if (!ascii_is_alnum(name.data[i]) && !span_has(SPAN("-_."), name.data[i]))
            return false;
    return !span_is(name, ".");
}

size_t name_to_wire(struct span name, char *wire)
{
    /* Each dot becomes the length of the label behind it. */
    char *length = wire, *end = span_copy(wire + 1, name);
    for (char *dot; (dot = memchr(length + 1, '.', (size_t)(end - length - 1))); length = dot)
        *length = (char)(dot - length - 1);
    *length = (char)(end - length - 1);
    *end = 0;
    return name.size > 0 ? name.size + 2 : 1;
}

struct span name_step_down(struct span name, size_t size)
{
    size_t before = name.size - size - (size > 0);
    const char *dot = memrchr(name.data, '.', before);
    return dot ? span_skip(name, (size_t)(dot + 1 - name.data)) : name;
}
