/* A view of bytes as pointer and length. The bytes may hold NUL, and the span does not own them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* A span with a null `data` stands for "none", which differs from the empty text. */
struct span {
    const char *data;
    size_t size;
};

// clang-format off
#define SPAN_INIT(literal) {"" literal, sizeof(literal) - 1} /* For static tables. */
// clang-format on
#define SPAN(literal) ((struct span)SPAN_INIT(literal))
#define SPAN_NONE ((struct span){NULL, 0})
#define SPAN_ARG(span) (int)(span).size, (span).size ? (span).data : "" /* For "%.*s". */

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static inline bool ascii_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline char ascii_lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c);
}

static inline bool ascii_is_alnum(char c)
{
    return ascii_is_digit(c) || (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z');
}

/* The span of a C string; none for NULL. */
static inline struct span span_of(const char *text)
{
    return (struct span){text, text ? strlen(text) : 0};
}

/* The first `size` bytes, which must exist. */
static inline struct span span_head(struct span text, size_t size)
{
    return (struct span){text.data, size};
}

/* What follows the first `size` bytes, which must exist. */
static inline struct span span_skip(struct span text, size_t size)
{
    return size ? (struct span){text.data + size, text.size - size} : text;
}

/* Copies `text` to `to`, and returns the end of the copy. */
static inline char *span_copy(char *to, struct span text)
{
    return text.size ? mempcpy(to, text.data, text.size) : to;
}

static inline bool span_equal(struct span a, struct span b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

static inline bool span_is(struct span text, const char *word)
{
    return span_equal(text, span_of(word));
}

static inline bool span_has(struct span text, char c)
{
    return text.size > 0 && memchr(text.data, c, text.size);
}

/* Where `needle` first stands in `text`, or NULL. */
static inline const char *span_find(struct span text, struct span needle)
{
    return text.size > 0 ? memmem(text.data, text.size, needle.data, needle.size) : NULL;
}

static inline bool span_starts_with(struct span text, struct span start)
{
    return text.size >= start.size && span_equal(span_head(text, start.size), start);
}

static inline bool span_ends_with(struct span text, struct span end)
{
    return text.size >= end.size && span_equal(span_skip(text, text.size - end.size), end);
}

/* These two ignore the case of ASCII letters, whatever the locale. */
bool span_equal_nocase(struct span a, struct span b);
bool span_starts_with_nocase(struct span text, struct span start);

/* Orders by unsigned bytes, a prefix first. */
int span_compare(struct span a, struct span b);
int span_compare_nocase(struct span a, struct span b);

/* Takes from `rest` the piece before the next `separator`, or all of it. False once every piece
 * is taken, when `rest` is none: "a," has two pieces and "" has one. */
bool span_split(struct span *rest, char separator, struct span *piece);

/* Reads decimal digits and nothing else. False for no digits, or a value over `limit`. */
bool span_to_number(struct span text, uint64_t limit, uint64_t *number);
