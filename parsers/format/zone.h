/* Parses the master file format of RFC 1035 section 5.1. Names stay as they are written, and a
 * record's data stays text, so it may be of any type. */
#pragma once

#include "parsers/format/record.h"

/* Zeroed, it is at the start of a text. */
struct zone_splitter {
    const char *problem; /* A static sentence, after which nothing more is read. */
    uint64_t line;       /* Of that problem, or where the last entry starts. */

    bool is_open; /* A parenthesis, within which an entry goes on over line ends. */
    uint64_t lines;
    struct buffer joined, owner;
};

/* A directive has its name, such as `$ORIGIN`, for an owner. */
struct zone_record {
    struct span owner; /* Empty: that of the record before. */
    struct span type;  /* Empty: this is no record. */
    struct span data;  /* Words, with blanks around them. */
    bool has_class;
};

/* Takes a line. If that ends an entry, gives it as one line without comments and parentheses. */
enum split zone_join(struct zone_splitter *zone, const struct record *line, struct record *entry);

/* At the end of the text. False if that has a problem. */
bool zone_finish(struct zone_splitter *zone);

struct zone_record zone_parse(struct span entry);

/* Takes a word off an entry or its data. Empty if there is none. */
struct span zone_take_word(struct span *rest);

/* For a text that is all in memory: takes its next record, with the owner filled in, and passes
 * over whatever is none. It is valid until the next call. False at the end, or with a problem. */
bool zone_next(struct zone_splitter *zone, struct span *text, struct zone_record *record);

void zone_free(struct zone_splitter *zone);
