/* Reads stored results: CSV, JSON Lines or a JSON array, in any container. The format is detected
 * from the content. Fields are found by name, and those that are not needed are skipped. */
#pragma once

#include "output/results/options.h"
#include "output/results/result.h"

/* Visits every row of `path` ("-" is standard input). False with a fault if the file is cut,
 * damaged or not a result. The rows before the fault have then been visited. */
bool results_read(const char *path, const struct results_options *options, result_visitor *visit,
                  void *context, struct fault *fault);
