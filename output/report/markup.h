/* Text in HTML and SVG. */
#pragma once

#include "parsers/base/buffer.h"

/* Appends printable ASCII, fit for an element's content or a quoted attribute. */
static inline void markup_put(struct buffer *out, struct span text)
{
    for (size_t i = 0; i < text.size; i++) {
        if (span_has(SPAN("&<>\"'"), text.data[i]))
            buffer_printf(out, "&#%d;", text.data[i]);
        else
            buffer_put_char(out, text.data[i]);
    }
}

/* Appends <element>text</element>. */
static inline void markup_put_element(struct buffer *out, const char *element, struct span text)
{
    buffer_printf(out, "<%s>", element);
    markup_put(out, text);
    buffer_printf(out, "</%s>", element);
}
