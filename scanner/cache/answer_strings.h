/* The texts of an answer in one run of bytes: every span but its RRset. Most answers have none,
 * and then take no room. */
#pragma once

#include "scanner/dns/answer.h"

/* Replaces the contents of `packed`. */
void answer_strings_pack(const struct answer *answer, struct buffer *packed);

/* Points the answer's texts into `packed`. One that was empty is left alone. */
void answer_strings_unpack(struct span packed, struct answer *answer);
