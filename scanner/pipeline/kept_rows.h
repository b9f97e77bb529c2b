/* The rows that a checkpoint of format 1 keeps. That format has no digests, but each row starts
 * with its number and with what it stands for: its `input`, or a certificate's `sha256`. */
#pragma once

#include <jansson.h>

#include "output/file/file.h"
#include "scanner/pipeline/feed.h"

struct kept_rows;

/* Reads what `mark` keeps of the file, which was written under the settings in `shape`. NULL if
 * that is damaged, or has a row beyond `last_row`; with a fault if it cannot be read. */
struct kept_rows *kept_rows_read(const struct file *file, const struct file_mark *mark,
                                 const json_t *shape, uint64_t last_row, struct fault *fault);
void kept_rows_destroy(struct kept_rows *kept);

uint64_t kept_rows_count(const struct kept_rows *kept);

/* Whether they are the rows that `reading` now takes for done, under the same numbers. If so,
 * `done`, which is the position of `reading`, ends at the last of them and has its numbering. */
bool kept_rows_match(struct kept_rows *kept, const struct feed_settings *reading,
                     struct position *done, struct fault *fault);
