/* Text in HTML and SVG. */
#pragma once

#include "output/format/text.h"

/* Appends printable UTF-8, fit for an element's content or a quoted attribute. */
static inline void markup_put(struct buffer *out, struct span text)
{
    for (struct character c; text_next(&text, &c);) {
        if (span_has(SPAN("&<>\"'"), c.bytes.data[0]))
            buffer_printf(out, "&#%u;", c.code);
        else /* XML has no way to write these two. */
            buffer_put(out, c.code == 0xFFFE || c.code == 0xFFFF ? REPLACEMENT_CHARACTER : c.bytes);
    }
}

/* Appends <element>text</element>. */
static inline void markup_put_element(struct buffer *out, const char *element, struct span text)
{
    buffer_printf(out, "<%s>", element);
    markup_put(out, text);
    buffer_printf(out, "</%s>", element);
}
