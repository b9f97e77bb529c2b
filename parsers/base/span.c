#include "parsers/base/span.h"

bool span_equal_nocase(struct span a, struct span b)
{
    return a.size == b.size && span_starts_with_nocase(a, b);
}

bool span_starts_with_nocase(struct span text, struct span start)
{
    if (text.size < start.size)
        return false;
    for (size_t i = 0; i < start.size; i++)
        if (ascii_lower(text.data[i]) != ascii_lower(start.data[i]))
            return false;
    return true;
}

int span_compare(struct span a, struct span b)
{
    size_t common = a.size < b.size ? a.size : b.size;
    int order = common ? memcmp(a.data, b.data, common) : 0;
    return order ? order : (a.size > b.size) - (a.size < b.size);
}

int span_compare_nocase(struct span a, struct span b)
{
    for (size_t i = 0; i < a.size && i < b.size; i++) {
        int order = (uint8_t)ascii_lower(a.data[i]) - (uint8_t)ascii_lower(b.data[i]);
        if (order)
            return order;
    }
    return (a.size > b.size) - (a.size < b.size);
}

bool span_split(struct span *rest, char separator, struct span *piece)
{
    if (!rest->data)
        return false;
    const char *found = memchr(rest->data, separator, rest->size);
    *piece = found ? span_head(*rest, (size_t)(found - rest->data)) : *rest;
    *rest = piece->size < rest->size ? span_skip(*rest, piece->size + 1) : SPAN_NONE;
    return true;
}

bool span_to_number(struct span text, uint64_t limit, uint64_t *number)
{
    uint64_t value = 0;
    for (size_t i = 0; i < text.size; i++) {
        uint64_t digit = (uint64_t)(text.data[i] - '0');
        if (!ascii_is_digit(text.data[i]) || digit > limit || value > (limit - digit) / 10)
            return false;
        value = value * 10 + digit;
    }
    *number = value;
    return text.size > 0;
}
