/* Checks the rows that a checkpoint of format 1 covers. That format has no digests. But each row
 * starts with its number and its `input`, or a certificate's `sha256`, and those can be compared.
 */
#pragma once

#include <jansson.h>

#include "output/file/file.h"
#include "scanner/pipeline/feed.h"

struct checkpoint_rows;

/* Reads the file up to `mark`. It was written under the settings in `shape`. Returns NULL if it is
 * damaged or has a row beyond `last_row`. */
struct checkpoint_rows *checkpoint_rows_read(const struct file *file, const struct file_mark *mark,
                                             const json_t *shape, uint64_t last_row);
void checkpoint_rows_destroy(struct checkpoint_rows *rows);

uint64_t checkpoint_rows_count(const struct checkpoint_rows *rows);

/* Whether these are the rows that `reading` counts as done, under the same numbers. `done` must be
 * the position of `reading`. It is cut back to the last of the rows, and gets their numbering. */
bool checkpoint_rows_match(struct checkpoint_rows *rows, const struct feed_settings *reading,
                           struct position *done, struct fault *fault);
