/* Signs that a file is not read as it was meant. Each draws one warning. */
#pragma once

#include "parsers/format/record.h"
#include "parsers/identifier/identifier.h"
#include "parsers/list/cell.h"
#include "parsers/stream/source.h"

enum { WATCHED_ENTRIES = 100 };

/* Set the first three fields and zero the rest. */
struct watch {
    const struct source *source;
    bool prefixes, expand_cidr;
    size_t entries, invalid, labels, addresses;
    const char *problem; /* Of the last invalid one. */
    size_t forward;      /* Domains with a top-level domain at the end, */
    size_t reversed;     /* or only at the start. */
    size_t blocks;       /* Prefixes, ranges and reverse names that are not read as such. */
    size_t hex_words;    /* Of 32 digits. */
    bool warned_of_blocks, warned_of_order, warned_of_title, warned_of_hosts, warned_of_column;
};

/* For a warning that is given once. */
static inline bool is_first_time(bool *warned)
{
    bool is_first = !*warned;
    *warned = true;
    return is_first;
}

/* Counts one of the first entries. Warns, if need be, after the last that is watched. */
void watch_add(struct watch *watch, const struct identifier *identifier, struct span text);

/* Warns, if need be, of a file that ended sooner. */
void watch_finish(struct watch *watch);

/* A sign of blocks of addresses, without --prefixes. */
void watch_blocks(struct watch *watch, const char *sign);

/* The heading of the identifiers, which may say that they are reversed, as `host_rev` does. */
void watch_heading(struct watch *watch, struct span heading);

/* A line that is passed over as a title, and may have been meant as a row. */
void watch_title(struct watch *watch, const struct record *title);

/* Text that is split into several identifiers, and may be a line of a hosts file. */
void watch_several(struct watch *watch, struct span text);

/* A column that showed nothing in the sample, and has now turned out to hold what is wanted. */
void watch_late_column(struct watch *watch, const struct cell_type *type, struct span heading);
