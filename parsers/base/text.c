#include "parsers/base/text.h"

#include <unictype.h>
#include <unistr.h>

enum { COLOUR_CODE_MAX = 64 };

/* White space, and the marks without width that come along when text is pasted or files are
 * joined. */
static bool is_blank(ucs4_t c)
{
    return uc_is_property_white_space(c) || uc_is_property_bidi_control(c) || c == 0x200b ||
           c == 0x2060 || c == 0xfeff;
}

struct span text_trim_blanks(struct span text)
{
    ucs4_t c;
    while (text.size > 0 && !text_is_visible_ascii(text.data[0])) {
        int size = u8_mbtouc(&c, (const uint8_t *)text.data, text.size);
        if (!is_blank(c))
            break;
        text = span_skip(text, (size_t)size);
    }
    while (text.size > 0 && !text_is_visible_ascii(text.data[text.size - 1])) {
        const uint8_t *start = (const uint8_t *)text.data;
        const uint8_t *last = u8_prev(&c, start + text.size, start);
        if (!last || !is_blank(c))
            break;
        text.size = (size_t)(last - start);
    }
    return text;
}

/* ESC [ ... m, and the ESC [ K and ESC ( B that grep and tput send with it (ECMA-48). */
size_t text_colour_size(struct span text)
{
    if (!span_starts_with(text, SPAN("\033")))
        return 0;
    if (text.size == 1 || !text_is_one_of(text.data[1], "[("))
        return text.size == 1 ? 2 : 0;
    bool is_csi = text.data[1] == '[';
    size_t size = 2 + (is_csi ? text_while(span_skip(text, 2), "0123456789;:") : 0);
    bool may_end = size == text.size || text_is_one_of(text.data[size], is_csi ? "mK" : "B");
    return may_end && size <= COLOUR_CODE_MAX ? size + 1 : 0;
}

int text_hex_value(struct span text, size_t count)
{
    int value = 0;
    for (size_t i = 0; i < count; i++) {
        if (i == text.size || !text_is_one_of(text.data[i], HEX_DIGITS))
            return -1;
        char c = ascii_lower(text.data[i]);
        value = value << 4 | (ascii_is_digit(c) ? c - '0' : c - 'a' + 10);
    }
    return value;
}
