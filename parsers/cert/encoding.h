/* Decodes hex and base64 (RFC 4648). */
#pragma once

#include "parsers/base/buffer.h"

/* Appends the bytes of pairs of hex digits, between which colons and white space may stand. False
 * at anything else; the bytes before it are then appended. */
bool hex_decode(struct span text, struct buffer *out);

/* The same for base64 in either alphabet of RFC 4648, padded or not, without white space. */
bool base64_decode(struct span text, struct buffer *out);

/* The size of the longest start of `text` that has only characters of those alphabets. */
size_t base64_prefix_size(struct span text);
