/* Saves and loads NAME.checkpoint, from which a later run continues NAME.part.
 *
 * It is a JSON object with these members:
 *   format       2; format 1 lacks the two digests
 *   version      of the caascan that wrote it, from 2.0 on
 *   settings     the options that change rows, which a resumed run must share
 *   inputs       a digest of each input file
 *   last_row     the highest row that was written
 *   unfinished   the rows below that which were not written, under --unordered
 *   numbering    a digest of the identifiers up to last_row
 *   output       the bytes stored and their digest, and the size and CRC before compression
 *   figures      the counts of the summary so far */
#pragma once

#include "output/file/file.h"
#include "output/status/stats.h"
#include "scanner/pipeline/feed.h"

/* The checkpoints of one job. */
struct checkpoints;

/* `inputs` are regular files with their digests. `shape` holds the settings that shape rows. */
struct checkpoints *checkpoints_create(const char *target, json_t *shape,
                                       const struct input_files *inputs);
void checkpoints_destroy(struct checkpoints *checkpoints);

/* If there is a checkpoint, sets up `file`, `done` and `stats` to go on from it. False with a
 * fault if it belongs to another job, or it or its rows are damaged. False with a warning if this
 * release would not have begun the same file, which must then be opened again. */
bool checkpoints_resume(struct checkpoints *checkpoints, struct feed_settings reading,
                        struct file *file, struct position *done, struct stats *stats,
                        struct fault *fault);

/* The job's state, to be saved once the rows that it covers are on disk. */
json_t *checkpoints_draft(const struct position *position, const struct stats *stats);

/* Syncs `file` and saves `draft`. */
bool checkpoints_save(struct checkpoints *checkpoints, json_t *draft, struct file *file,
                      struct fault *fault);

/* As text, since JSON's numbers do not hold 64 bits. */
json_t *json_digest(uint64_t digest);

/* These two concern the checkpoint beside `target`, whichever job wrote it. One that cannot be
 * looked at just now counts as there. */
bool checkpoint_exists(const char *target);
bool checkpoint_remove(const char *target, struct fault *fault);
