#include "parsers/base/text.h"

#include <unictype.h>
#include <unistr.h>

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
