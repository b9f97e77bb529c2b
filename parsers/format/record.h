/* Helpers for the splitters of lines, CSV and JSON. Each splitter takes a stream in pieces of any
 * size and returns records, in memory that the caller bounds. */
#pragma once

#include "parsers/base/buffer.h"
#include "parsers/base/row.h"

enum split {
    SPLIT_RECORD, /* The record is filled in, and valid until the next call. */
    SPLIT_NONE,   /* The bytes are used up, or at the end nothing was left. */
    SPLIT_BROKEN, /* The splitter's `problem` says how. Feed it no more. */
};

/* Keeps a piece of an unfinished record in `held`: at most one byte over `limit` in all. */
static inline void record_hold(struct buffer *held, struct span piece, size_t limit)
{
    size_t room = limit + 1 - held->size;
    buffer_put(held, piece.size < room ? piece : span_head(piece, room));
}

/* Makes a record of what is held and `last`. One that came in one piece is not copied. */
static inline struct record record_end(struct buffer *held, struct span last, size_t limit,
                                       uint64_t line)
{
    if (held->size > 0) {
        record_hold(held, last, limit);
        last = buffer_span(held);
        held->size = 0;
    }
    return record_within(last, limit, line);
}
