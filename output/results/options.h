/* What a reader of stored results hands over beyond the result. */
#pragma once

#include "parsers/stream/stream.h"

/* Zeroed, it asks for nothing. */
struct results_options {
    const struct source_host *host; /* For progress and warnings. */

    /* Fields of the row, or `keep.NAME`. A file that lacks one is a usage fault. Before each visit
     * `texts` gets their text as CSV has it, empty for null. That may hold any byte. */
    const char *const *fields;
    struct span *texts;
    size_t field_count;
    size_t optional_count; /* The first so many fields may be lacking. Their text is then none. */

    uint64_t *line; /* Unless NULL, gets the line of each row before its visit. */
};
