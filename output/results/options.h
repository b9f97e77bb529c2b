/* What a caller can ask of the reader of stored results. */
#pragma once

#include "output/results/stored_column.h"
#include "parsers/stream/stream.h"

enum { ASKED_MAX = 3 };

/* Zeroed options ask only for the fields that every row of `scan` has. */
struct results_options {
    const struct source_host *host; /* For progress and warnings. */
    bool with_optional;             /* See struct result. */
    bool of_any_job;                /* Also reads `certs` and `smimea`. Implies `with_optional`. */
    bool with_columns;              /* Fills in each result's `columns`. */

    /* May be NULL. Under `with_columns` it gets each CSV header, which may have no row after it. */
    void (*on_header)(void *context, const struct stored_column *columns, size_t count);

    /* More fields to read: those of the row, or `keep.NAME`. A file that lacks one is a usage
     * fault. Before each visit, `texts` gets their text as CSV has it, which may hold any byte. */
    const char *fields[ASKED_MAX];
    struct span *texts;
    size_t field_count;
};
