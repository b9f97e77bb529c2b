/* Looks at the first entries of a file for signs that it is not read as it was meant. */
#pragma once

#include "parsers/identifier/identifier.h"
#include "parsers/stream/source.h"

enum { WATCHED_ENTRIES = 100 };

/* Zeroed, it has seen nothing. */
struct watch {
    size_t entries, invalid;
    const char *problem; /* Of the last invalid one. */
    size_t forward,
        reversed; /* Domains with a top-level domain at the end, or only at the start. */
};

/* Counts an entry. Warns, if need be, after the last that is watched. */
void watch_add(struct watch *watch, const struct source *source,
               const struct identifier *identifier);

/* Warns, if need be, of a file that ended sooner. */
void watch_finish(const struct watch *watch, const struct source *source);

/* Warns if a column's heading says that its names are reversed, as `host_rev` does. */
void watch_heading(const struct source *source, struct span heading);
