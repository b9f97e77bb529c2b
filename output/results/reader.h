/* Reads what `scan` wrote: CSV, JSON Lines or a JSON array, in any container, told by content.
 * Fields are found by name, and those that are not needed are passed over. */
#pragma once

#include "output/results/result.h"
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

/* Visits every row of `path` ("-" is standard input). False with a fault if the file is cut,
 * damaged or not a scan's; the rows before that place have then been visited. */
bool results_read(const char *path, const struct results_options *options, result_visitor *visit,
                  void *context, struct fault *fault);
