#include "parsers/cert/encoding.h"

#include <openssl/crypto.h>

#include "parsers/base/text.h"

bool hex_decode(struct span text, struct buffer *out)
{
    for (size_t i = 0; i < text.size; i++) {
        int high = OPENSSL_hexchar2int((uint8_t)text.data[i]);
        if (high < 0 && text_is_one_of(text.data[i], ": \t\r\n"))
            continue;
        int low = ++i < text.size ? OPENSSL_hexchar2int((uint8_t)text.data[i]) : -1;
        if (high < 0 || low < 0)
            return false;
        buffer_put_char(out, (char)(high << 4 | low));
    }
    return true;
}

/* Each character's value and 1. */
static const uint8_t sextets[256] = {
    // clang-format off
    ['A'] = 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26,
    ['a'] = 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49, 50, 51, 52,
    ['0'] = 53, 54, 55, 56, 57, 58, 59, 60, 61, 62,
    ['+'] = 63, ['/'] = 64, ['-'] = 63, ['_'] = 64,
    // clang-format on
};

size_t base64_prefix_size(struct span text)
{
    size_t size = 0;
    while (size < text.size && sextets[(uint8_t)text.data[size]])
        size++;
    return size;
}

/* EVP_DecodeBlock() knows one alphabet, needs the padding and reads '=' anywhere as zero bits. */
bool base64_decode(struct span text, struct buffer *out)
{
    size_t size = base64_prefix_size(text);
    char *bytes = buffer_reserve(out, size / 4 * 3 + 2), *end = bytes;
    uint32_t bits = 0;
    for (size_t i = 0, held = 0; i < size; i++) {
        bits = bits << 6 | (sextets[(uint8_t)text.data[i]] - 1U);
        if ((held += 6) >= 8)
            *end++ = (char)(bits >> (held -= 8));
    }
    out->size += (size_t)(end - bytes);
    struct span padding = span_skip(text, size);
    return size % 4 != 1 &&
           (padding.size == 0 || span_equal(padding, span_head(SPAN("=="), (4 - size % 4) % 4)));
}
