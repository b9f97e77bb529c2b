/* Makes untrusted bytes safe to display, and formats counts. */
#pragma once

#include "parsers/base/buffer.h"

#define REPLACEMENT_CHARACTER SPAN("\xEF\xBF\xBD")

struct character {
    uint32_t code;
    struct span bytes; /* Valid UTF-8. */
};

/* The slow path of text_next(). */
void text_next_multibyte(struct span *text, struct character *character);

/* Takes the first character off `text`. Bytes that are no UTF-8 come as U+FFFD. */
static inline bool text_next(struct span *text, struct character *character)
{
    if (text->size == 0)
        return false;
    if ((uint8_t)text->data[0] < 0x80) {
        *character = (struct character){(uint8_t)text->data[0], span_head(*text, 1)};
        *text = span_skip(*text, 1);
    } else {
        text_next_multibyte(text, character);
    }
    return true;
}

/* C0, DEL and C1: what a terminal would act on. */
static inline bool is_control(uint32_t code)
{
    return code < 0x20 || (code >= 0x7F && code < 0xA0);
}

/* Appends valid UTF-8, with each byte of a control character as \DDD. */
void text_put_printable(struct buffer *out, struct span text);

/* A count with its thousands split by commas. */
struct count_text {
    char text[27];
};
struct count_text count_text(uint64_t count);

/* Appends a count and its noun: "1 row", "4,100 rows", "2 queries". */
void text_put_count(struct buffer *out, uint64_t count, const char *noun);
