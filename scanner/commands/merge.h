/* The part of `merge` that `evaluate` uses too. */
#pragma once

#include "output/results/job_rows.h"
#include "scanner/cli/options.h"

/* Writes the results that the operands name as one table, and returns the exit status. Unless
 * `edit` is NULL, every row passes through it first. */
int merge_results(const struct options *options, row_editor *edit, void *context,
                  struct console *console, struct fault *fault);
