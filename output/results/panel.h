/* The panel of a report: the names that are in every one of some earlier scans. */
#pragma once

#include "output/format/string_list.h"
#include "output/results/row_store.h"

/* Reads the results in `paths`, and makes the names that all of them have the panel of `rows`.
 * Memory is bounded. Raises `fault` if there are paths, and no such names. */
void panel_read(const struct string_list *paths, struct row_store *rows, struct meter *meter,
                struct fault *fault);
