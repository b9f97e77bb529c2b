/* What a reader of stored results hands over beyond the result. */
#pragma once

#include "parsers/stream/stream.h"

enum { ASKED_MAX = 3 };

/* Zeroed, it asks for nothing but what every result has. */
struct results_options {
    const struct source_host *host; /* For progress and warnings. */
    bool with_optional;             /* See struct result. */

    /* Fields of the row, or `keep.NAME`. A file that lacks one is a usage fault. Before each visit
     * `texts` gets their text as CSV has it, empty for null. That may hold any byte. */
    const char *fields[ASKED_MAX];
    struct span *texts;
    size_t field_count;
};
