#include "output/format/text.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistr.h>

void text_next_multibyte(struct span *text, struct character *character)
{
    ucs4_t code;
    size_t size = (size_t)u8_mbtouc(&code, (const uint8_t *)text->data, text->size);
    character->code = code;
    character->bytes = code == 0xFFFD ? REPLACEMENT_CHARACTER : span_head(*text, size);
    *text = span_skip(*text, size);
}

void text_put_printable(struct buffer *out, struct span text)
{
    struct character c;
    while (text_next(&text, &c)) {
        if (!is_control(c.code))
            buffer_put(out, c.bytes);
        else
            for (size_t i = 0; i < c.bytes.size; i++)
                buffer_printf(out, "\\%03u", (uint8_t)c.bytes.data[i]);
    }
}

struct count_text count_text(uint64_t count)
{
    char digits[21];
    struct count_text result = {{0}};
    char *at = result.text;
    int size = snprintf(digits, sizeof digits, "%" PRIu64, count);
    for (int i = 0; i < size; i++) {
        if (i > 0 && (size - i) % 3 == 0)
            *at++ = ',';
        *at++ = digits[i];
    }
    return result;
}

void text_put_count(struct buffer *out, uint64_t count, const char *noun)
{
    buffer_printf(out, "%s %s", count_text(count).text, noun);
    if (count == 1)
        return;
    bool ends_in_y = span_ends_with(span_of(noun), SPAN("y"));
    out->size -= ends_in_y;
    buffer_put_string(out, ends_in_y ? "ies" : "s");
}
