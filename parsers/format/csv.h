/* Splits a stream into the records and cells of RFC 4180, with any separator, and with LF or CRLF
 * after a record.
 *
 * It tolerates errors that cannot lose a row. Spaces may surround a quoted cell. A cell that is not
 * quoted as a whole, such as `"Doe, Jo" <jo@example.com>`, keeps its quotes. But a quote that runs
 * over a line end must close properly: a stray one would swallow the rows after it. */
#pragma once

#include "parsers/format/record.h"

enum csv_state {
    CSV_CELL_START,
    CSV_PLAIN,
    CSV_QUOTED,
    CSV_QUOTE,
    CSV_CLOSED,
    CSV_HASH,
    CSV_COMMENT
};

/* The options, and then the state, which starts as zero. */
struct csv_splitter {
    char separator; /* A space stands for any run of blanks, and " #" then starts a comment. */
    size_t limit;   /* The most bytes in a record. */
    bool comments;  /* In a record that starts with '#' and no digit, quotes hide no line end. */

    const char *problem; /* After SPLIT_BROKEN; it is about the record on line `lines` + 1. */
    uint64_t lines;      /* Before the current record. */

    enum csv_state state;
    uint64_t inner_lines;
    bool cell_spans_lines;
    struct buffer held, unquoted, cells;
};

/* Takes the next record from the front of `bytes`. The row may point into them. */
enum split csv_next(struct csv_splitter *csv, struct span *bytes, struct cell_row *row);

/* At the end of the stream: a last record that has no line end. */
enum split csv_finish(struct csv_splitter *csv, struct cell_row *row);

void csv_free(struct csv_splitter *csv);
