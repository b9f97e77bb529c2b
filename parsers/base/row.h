/* The records and rows of cells that the readers of text and spreadsheets produce. */
#pragma once

#include "parsers/base/span.h"

struct record {
    struct span text; /* If it is too long, its start. */
    uint64_t line;    /* Where it starts, from 1. */
    bool too_long;
};

struct cell_row {
    struct record record;
    const struct span *cells; /* Unquoted, not trimmed. A blank line has one, which is empty. */
    size_t count;             /* 0 if the record is too long. */

    /* These two are set only for text input. */
    bool spans_lines;
    bool has_comment_mark;
};

static inline struct record record_within(struct span text, size_t limit, uint64_t line)
{
    bool too_long = text.size > limit;
    return (struct record){
        .text = too_long ? span_head(text, limit) : text, .line = line, .too_long = too_long};
}
