/* Splits text into lines that end in LF, and recognises the comments of lists and tables. */
#pragma once

#include "parsers/base/text.h"
#include "parsers/format/record.h"

/* Zeroed, it is at the start of a text. Free `held` afterwards. */
struct line_splitter {
    size_t limit; /* The most bytes in a line; 0 for RECORD_MAX. */
    uint64_t count;
    struct buffer held;
};

/* Gets a line without its end. Returns false to stop. */
typedef bool line_handler(void *context, const struct record *line);

/* Handles each line that `text` completes. False if the handler stopped it. */
bool lines_feed(struct line_splitter *lines, struct span text, line_handler *handle, void *context);

/* At the end of the text: handles a last line that has no end. */
bool lines_finish(struct line_splitter *lines, line_handler *handle, void *context);

/* Whether `line` starts with `#N/A` or the like, which is a spreadsheet's cell and no comment. */
bool line_starts_with_error(struct span line);

/* Whether the first word of `text` is shaped like an email address. */
bool line_starts_with_mailbox(struct span text);

/* Whether `text` starts with `#`, `//`, `;` or `!`. The last may also start an address. */
static inline bool line_starts_with_mark(struct span text)
{
    return text.size > 0 && (text.data[0] == '#' || text.data[0] == ';' ||
                             (text.data[0] == '!' && !line_starts_with_mailbox(text)) ||
                             span_starts_with(text, SPAN("//")));
}

/* Whether a trimmed line is blank or a comment. */
static inline bool line_is_skipped(struct span line)
{
    return line.size == 0 || (line_starts_with_mark(line) && !line_starts_with_error(line));
}

/* Whether a trimmed comment could as well be a row of a table, as `#1001,a.example` and
 * `;a.example` could. A mark with a space and words after it starts only a comment. */
bool line_may_be_row(struct span line);

/* Takes from `rest` its next line that is not skipped, trimmed. */
bool line_take(struct span *rest, struct span *line);

/* The number of line ends in `text`. */
uint64_t lines_count(struct span text);
