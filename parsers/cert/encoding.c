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

/* Each character's value plus 1, or 0 if it is not base64. */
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

static uint32_t sextet(char c)
{
    return sextets[(uint8_t)c] - 1U;
}

/* Decodes up to the first group of four that has another character, and returns its offset. */
static size_t decode_groups(struct span text, char *out)
{
    size_t i = 0;
    for (const char *in = text.data; i + 4 <= text.size; i += 4) {
        uint32_t bits = sextet(in[i]) << 18 | sextet(in[i + 1]) << 12 | sextet(in[i + 2]) << 6 |
                        sextet(in[i + 3]);
        if (bits >> 24)
            break;
        *out++ = (char)(bits >> 16);
        *out++ = (char)(bits >> 8);
        *out++ = (char)bits;
    }
    return i;
}

/* EVP_DecodeBlock() knows one alphabet, needs the padding and reads '=' anywhere as zero bits. */
bool base64_decode(struct span text, struct buffer *out)
{
    size_t done = decode_groups(text, buffer_reserve(out, text.size / 4 * 3));
    out->size += done / 4 * 3;
    text = span_skip(text, done);
    size_t size = base64_prefix_size(text);
    for (size_t i = 1; i < size; i++)
        buffer_put_char(
            out, (char)(sextet(text.data[i - 1]) << 2 * i | sextet(text.data[i]) >> (6 - 2 * i)));
    struct span padding = span_skip(text, size);
    return size != 1 &&
           (padding.size == 0 || span_equal(padding, span_head(SPAN("=="), (4 - size) % 4)));
}
