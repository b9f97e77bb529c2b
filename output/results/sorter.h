/* Sorts more entries than fit in memory, in the order of span_compare(). When memory is full, what
 * it holds goes as a sorted run to a nameless file in $TMPDIR, and in the end the runs are merged
 * in one pass. A job that fits in memory touches no file. */
#pragma once

#include "parsers/base/buffer.h"
#include "parsers/base/cursor.h"
#include "parsers/base/fault.h"

/* Runs of this size are few: merging takes a thousandth of their size in memory. */
enum { SORTER_MEMORY = 64 << 20 };

struct sorter;

/* Holds about `memory` bytes. If the file fails, the sorter raises `fault`, which must outlive it.
 * After a fault of any origin it takes and gives nothing. */
struct sorter *sorter_create(size_t memory, struct fault *fault);
void sorter_destroy(struct sorter *sorter);

/* Copies `entry`. Not to be called once sorter_next() has been. */
void sorter_add(struct sorter *sorter, struct span entry);

/* The next entry, valid until the next call. False after the last, or with a fault. */
bool sorter_next(struct sorter *sorter, struct span *entry);

/* After the last entry: starts again at the first. */
void sorter_rewind(struct sorter *sorter);

/* Text without a NUL, as a part of an entry. Entries that start so sort by that text. */
static inline void sorter_put_text(struct buffer *entry, struct span text)
{
    buffer_put(entry, text);
    buffer_put_char(entry, '\0');
}

static inline struct span sorter_take_text(struct cursor *entry)
{
    struct span text = cursor_take(entry, strnlen(entry->rest.data, entry->rest.size));
    cursor_u8(entry);
    return text;
}
