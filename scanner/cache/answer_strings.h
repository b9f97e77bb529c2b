/* Packs the strings of an answer, which are all its spans but the RRset, into one run of bytes.
 * Most answers have none, and then they take no room. */
#pragma once

#include "scanner/dns/answer.h"

/* Replaces the contents of `packed`. */
void answer_strings_pack(const struct answer *answer, struct buffer *packed);

/* Points the answer's strings into `packed`. One that was empty is left alone. */
void answer_strings_unpack(struct span packed, struct answer *answer);
