/* --retry: the rows of a list that earlier results have as failed, and nowhere as answered. */
#pragma once

#include "output/format/string_list.h"
#include "output/status/console.h"

struct failed_rows;

/* Reads results, whose rows may be any part of the list in any order. A bare domain is now to be
 * checked for `cert_type`. The arguments must outlive the rows. NULL with a fault. */
struct failed_rows *failed_rows_read(const struct string_list *paths, struct span cert_type,
                                     struct console *console, struct fault *fault);
void failed_rows_destroy(struct failed_rows *failed);

/* Stands for what the results say, in whichever order and format. */
uint64_t failed_rows_digest(const struct failed_rows *failed);

/* Takes the list's next row, and tells whether to scan it. `ours` is whether it is in this shard.
 * False with a fault if the results are of another list. */
bool failed_rows_want(struct failed_rows *failed, struct span input, struct span name, bool ours,
                      struct fault *fault);

/* The list has ended. False if the results are of another. It can then be taken again. */
bool failed_rows_end(struct failed_rows *failed, struct fault *fault);
