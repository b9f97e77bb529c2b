/* The reading side of the pipeline. A thread reads the inputs, numbers their rows and hands over
 * an item for each row that is this run's to do, so a slow pipe never blocks the event loop. */
#pragma once

#include "parsers/stream/source.h"
#include "scanner/pipeline/failed_rows.h"
#include "scanner/pipeline/inputs.h"
#include "scanner/pipeline/item.h"

struct feed;

/* A command's reader, which runs on the reading thread. It calls feed_wants() for every row of
 * `operand`, and makes an item for each wanted row. Returns false on a fault, or if told to stop.
 */
typedef bool feed_reader(void *context, const char *operand, struct feed *feed,
                         struct fault *fault);

/* Counts one more row, and tells whether it is in this shard and still to do. `input` is what the
 * row stands for, as it was read, and `key` chooses the shard. */
bool feed_wants_keyed(struct feed *feed, struct span input, struct span key);

/* The same, for a row whose input is its key. */
static inline bool feed_wants(struct feed *feed, struct span input)
{
    return feed_wants_keyed(feed, input, input);
}

/* The item for the last wanted row is what the caller appends to the buffer between these calls. */
struct buffer *feed_begin_item(struct feed *feed);
void feed_end_item(struct feed *feed);

/* False if reading is to stop. Ask after every row, wanted or not. */
bool feed_should_continue(const struct feed *feed);

/* The host with which the reader must open its sources. */
const struct source_host *feed_host(const struct feed *feed);

/* Whether the time left is shown, and the job has run long enough to justify counting its rows. */
bool feed_wants_forecast(const struct feed *feed);

/* Sets how much of the operand is read, from 0 to 1. By default that is measured in bytes. */
#define SHARE_BY_BYTES (-1.0)
void feed_set_share(struct feed *feed, double share);

/* The rest is for the event loop. */

struct shard {
    uint64_t index; /* From 0. */
    uint64_t count; /* 0 for no sharding. */
};

/* How far a job has come: every row up to `last_row` is written, except the unfinished ones.
 *
 * A later release may split the same input into other rows, and so number them differently.
 * `numbering` detects that. It is a digest of each row's input, and of whether the row is in the
 * shard, up to `last_row`. Checkpoints store it, so the way it is computed must not change. */
struct position {
    uint64_t last_row;
    uint64_t numbering;
    struct buffer unfinished; /* Row numbers (uint64_t) in rising order. */
};

struct feed_settings {
    feed_reader *read;
    void *context;
    struct string_list operands;
    struct input_files *inputs; /* One for each operand, or none if they are not paths. */
    struct shard shard;
    struct failed_rows *failed;  /* Unless NULL, only these are wanted. */
    const struct position *done; /* By earlier runs. It must not change. */
    struct console *console;
};

struct feed *feed_start(const struct feed_settings *settings, int wake_fd, struct fault *fault);
void feed_stop(struct feed *feed);

/* The next item, valid until the next call. The numbering up to its row (a uint64_t) stands in
 * front of it. False if there is none just now. */
bool feed_next(struct feed *feed, uint64_t *row, struct span *item);

/* NULL until every item has been taken. Then the fault that ended reading, whose kind may be none.
 */
const struct fault *feed_result(struct feed *feed);

/* About how many items are yet to be taken. Negative if that cannot be told. */
double feed_items_left(const struct feed *feed);

/* The rest is for a job that checks its input before the first query. */

struct review {
    /* May be NULL. Called for each row that the position counts as done. */
    void (*visit)(void *context, uint64_t row, struct span input);
    void *context;

    uint64_t numbering; /* Of the input as it is now. */
    bool reached;       /* Whether the input still has that many rows. */
};

/* Reads up to the last row of `settings->done` on the calling thread, with no messages or items.
 * The inputs must be regular files. */
bool feed_review(const struct feed_settings *settings, struct review *review, struct fault *fault);
