/* Any number of rows, given back in the order of their names and requests, in bounded memory.
 *
 * A row that has a gap (it failed, or its MX look-up did, or it was not corroborated) gives way to
 * a better or later row of the same number, name and request, such as `scan --retry` writes. */
#pragma once

#include "output/results/result.h"
#include "output/status/progress.h"
#include "parsers/base/fault.h"

struct row_store;

/* `fault` is as for a sorter. Unless it is NULL, `meter` counts the rows as they come and go. */
struct row_store *row_store_create(struct meter *meter, struct fault *fault);
void row_store_destroy(struct row_store *store);

/* Neither is to be called once row_store_next() has been. If any name is put on the panel, only
 * the rows of such names are given back. */
void row_store_add(struct row_store *store, const struct result *row);
void row_store_add_to_panel(struct row_store *store, struct span name);

/* A result_source, where invalid rows come first. A fault ends it. */
const struct result *row_store_next(void *row_store);
void row_store_rewind(struct row_store *store);

struct row_tally {
    uint64_t added, added_to_panel;
    uint64_t replaced, off_panel; /* These and the next are known after the last row. */
    uint64_t panel_names;
};

struct row_tally row_store_tally(const struct row_store *store);
