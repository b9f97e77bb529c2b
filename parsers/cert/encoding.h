/* Bytes that are written as text. */
#pragma once

#include "parsers/base/buffer.h"

/* Appends the bytes of pairs of hex digits, between which colons and white space may stand. False
 * at anything else; the bytes before it are then appended. */
bool hex_decode(struct span text, struct buffer *out);
