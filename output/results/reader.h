/* Reads what `scan` wrote: CSV, JSON Lines or a JSON array, in any container, told by content.
 * Fields are found by name, and those that are not needed are passed over. */
#pragma once

#include "output/results/options.h"
#include "output/results/result.h"

/* Visits every row of `path` ("-" is standard input). False with a fault if the file is cut,
 * damaged or not a scan's; the rows before that place have then been visited. */
bool results_read(const char *path, const struct results_options *options, result_visitor *visit,
                  void *context, struct fault *fault);
