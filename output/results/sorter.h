/* An external merge sort of byte strings, in the order of span_compare(). Whenever memory is full,
 * its entries are written as a sorted run to an unlinked file in $TMPDIR. In the end the runs are
 * merged in one pass. Entries that fit in memory need no file. */
#pragma once

#include "parsers/base/buffer.h"
#include "parsers/base/cursor.h"
#include "parsers/base/fault.h"

/* With runs of this size, merging needs a thousandth of the data in memory. */
enum { SORTER_MEMORY = 64 << 20 };

struct sorter;

/* Holds about `memory` bytes. If the file fails, the sorter raises `fault`, which must outlive it.
 * Once anyone has raised that fault, the sorter accepts and returns no entries. */
struct sorter *sorter_create(size_t memory, struct fault *fault);
void sorter_destroy(struct sorter *sorter);

/* Copies `entry`. Call it only before sorter_next(). */
void sorter_add(struct sorter *sorter, struct span entry);

/* The next entry, valid until the next call. False after the last, or with a fault. */
bool sorter_next(struct sorter *sorter, struct span *entry);

/* After the last entry: starts again at the first. */
void sorter_rewind(struct sorter *sorter);

/* Appends text that has no NUL to an entry. Entries that start with such a text sort by it. */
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
