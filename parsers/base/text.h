/* Tests and splitters for text, shared by the parsers of identifiers and files. */
#pragma once

#include "parsers/base/span.h"

/* A longer line or record is reported as too long, and is not held in memory. */
enum { RECORD_MAX = 64 * 1024 };

#define HEX_DIGITS "0123456789abcdefABCDEF"

static inline bool text_is_visible_ascii(char c)
{
    return (uint8_t)c > ' ' && (uint8_t)c < 0x80;
}

/* The slow path of text_trim(). */
struct span text_trim_blanks(struct span text);

/* `text` without the white space around it, no-break spaces included. */
static inline struct span text_trim(struct span text)
{
    bool is_trim = text.size == 0 || (text_is_visible_ascii(text.data[0]) &&
                                      text_is_visible_ascii(text.data[text.size - 1]));
    return is_trim ? text : text_trim_blanks(text);
}

/* Tests eight bytes at a time: every byte of the input passes through here. */
static inline bool text_is_ascii(struct span text)
{
    uint64_t seen = 0;
    size_t i = 0;
    for (uint64_t word; i + sizeof word <= text.size; i += sizeof word) {
        memcpy(&word, text.data + i, sizeof word);
        seen |= word;
    }
    for (; i < text.size; i++)
        seen |= (uint8_t)text.data[i];
    return !(seen & 0x8080808080808080U);
}

/* Whether every byte lies in that range of ASCII. Eight bytes at a time. */
static inline bool text_is_between(struct span text, uint8_t lowest, uint8_t highest)
{
    const uint64_t ones = 0x0101010101010101U, low = ones * lowest, gap = ones * (0x7FU - highest);
    uint64_t word = low;
    if (text.size >= sizeof word) /* The last eight, which may overlap the others. */
        memcpy(&word, text.data + text.size - sizeof word, sizeof word);
    for (size_t i = 0; text.size < sizeof word && i < text.size; i++)
        word = word << 8 | (uint8_t)text.data[i];
    uint64_t seen = word | (word - low) | (word + gap);
    for (size_t i = 0; i + sizeof word < text.size; i += sizeof word) {
        memcpy(&word, text.data + i, sizeof word);
        seen |= word | (word - low) | (word + gap);
    }
    return !(seen & ones * 0x80);
}

/* Whether `text` has only ASCII, and no blank of any kind. */
static inline bool text_is_one_word(struct span text)
{
    return text_is_between(text, '!', 0x7F);
}

static inline bool text_is_letter(char c)
{
    return ascii_is_alnum(c) && !ascii_is_digit(c);
}

static inline bool text_is_one_of(char c, const char *set)
{
    return c != '\0' && strchr(set, c);
}

/* As strcspn(): the size of the longest prefix of `text` without a byte of `set`. */
static inline size_t text_until(struct span text, const char *set)
{
    size_t size = 0;
    while (size < text.size && !text_is_one_of(text.data[size], set))
        size++;
    return size;
}

static inline bool text_has_any(struct span text, const char *set)
{
    return text_until(text, set) < text.size;
}

/* As strspn(): the size of the longest prefix of `text` with only bytes of `set`. */
static inline size_t text_while(struct span text, const char *set)
{
    size_t size = 0;
    while (size < text.size && text_is_one_of(text.data[size], set))
        size++;
    return size;
}

/* The same, for letters, digits and the bytes of `others`. */
static inline size_t text_while_alnum(struct span text, const char *others)
{
    size_t size = 0;
    while (size < text.size &&
           (ascii_is_alnum(text.data[size]) || text_is_one_of(text.data[size], others)))
        size++;
    return size;
}

/* `text` up to its first byte of `set`. */
static inline struct span text_before(struct span text, const char *set)
{
    return span_head(text, text_until(text, set));
}

/* `text` from its first byte that is not of `set`. */
static inline struct span text_skip(struct span text, const char *set)
{
    return span_skip(text, text_while(text, set));
}

/* Takes from `rest` the piece before its next byte of `set`. False if `rest` is empty. */
static inline bool text_split(struct span *rest, const char *set, struct span *piece)
{
    bool has_piece = rest->size > 0;
    *piece = text_before(*rest, set);
    *rest = span_skip(*rest, piece->size + (piece->size < rest->size));
    return has_piece;
}

/* Takes the last label off a dotted name. After its first label is taken, `name` is none. */
static inline struct span text_take_last_label(struct span *name)
{
    const char *dot = name->size > 0 ? memrchr(name->data, '.', name->size) : NULL;
    struct span label = dot ? span_skip(*name, (size_t)(dot + 1 - name->data)) : *name;
    *name = dot ? span_head(*name, (size_t)(dot - name->data)) : SPAN_NONE;
    return label;
}

/* The value of the `count` hex digits that start `text`, at most four; or -1. */
int text_hex_value(struct span text, size_t count);

/* Takes the first word off `line`, with the spaces and tabs around it. Empty if there is none. */
static inline struct span text_take_word(struct span *line)
{
    *line = text_skip(*line, " \t");
    struct span word = text_before(*line, " \t");
    *line = span_skip(*line, word.size);
    *line = text_skip(*line, " \t");
    return word;
}

/* Whether `text` is not empty and has only bytes of `set`. */
static inline bool text_is_made_of(struct span text, const char *set)
{
    return text.size > 0 && text_while(text, set) == text.size;
}

/* Whether `text` is, in any case, one of `words`, which spaces separate. */
static inline bool text_is_among(struct span text, const char *words)
{
    struct span rest = span_of(words);
    for (struct span word; span_split(&rest, ' ', &word);)
        if (span_equal_nocase(text, word))
            return true;
    return false;
}

/* Drops `prefix`, in any case, if `text` starts with it. */
static inline bool text_take_prefix(struct span *text, struct span prefix)
{
    if (!span_starts_with_nocase(*text, prefix))
        return false;
    *text = span_skip(*text, prefix.size);
    return true;
}

/* Whether something in `text` is shaped like a domain or an IPv4 address: a dot inside a word with
 * two letters after it, or three dots before digits. Initials and decimals have neither. */
static inline bool text_has_dotted_name(struct span text)
{
    size_t numeric_dots = 0;
    for (size_t i = 1; i + 1 < text.size; i++) {
        if (text.data[i] != '.' || text.data[i - 1] == ' ')
            continue;
        if (ascii_is_digit(text.data[i + 1]) && ++numeric_dots == 3)
            return true;
        if (i + 2 < text.size && text_is_letter(text.data[i + 1]) &&
            text_is_letter(text.data[i + 2]))
            return true;
    }
    return false;
}

/* Whether something in `text` is shaped like an identifier of any kind. */
static inline bool text_may_hold_identifier(struct span text)
{
    return span_has(text, '@') || text_has_dotted_name(text);
}

/* The size of the ANSI colour code at the start of `text`, or 0. The result exceeds the size of
 * `text` if the code may be incomplete. */
size_t text_colour_size(struct span text);

/* Whether `c` is inside a UTF-8 character, not at its start. */
static inline bool text_is_continuation(char c)
{
    return ((uint8_t)c & 0xc0) == 0x80;
}

/* At most the first 80 bytes of `text`, in whole characters, for quoting in a message. */
static inline struct span text_excerpt(struct span text)
{
    size_t size = 80;
    if (text.size <= size)
        return text;
    while (size > 0 && text_is_continuation(text.data[size]))
        size--;
    return span_head(text, size);
}
