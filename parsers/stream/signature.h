/* Recognises byte order marks, and files that are not text, by their first bytes. */
#pragma once

#include "parsers/base/span.h"

/* The encoding that a byte order mark declares, as iconv names it, or NULL. Drops the mark. */
const char *signature_take_mark(struct span *start);

/* If `start` is of a file that holds no list, a sentence that says what it is and what to do
 * about it; or NULL. */
const char *signature_refusal(struct span start);
