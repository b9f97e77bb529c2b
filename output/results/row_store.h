/* Sorts any number of rows by name and request, in bounded memory.
 *
 * An incomplete row (see result_is_incomplete()) or an expired permit is replaced by a better or
 * later row with the same number, name and request, such as `scan --retry` writes. */
#pragma once

#include "output/results/result.h"
#include "output/status/progress.h"
#include "parsers/base/fault.h"

struct row_store;

/* For `fault`, see sorter_create(). `meter` may be NULL. It counts the rows added and returned. */
struct row_store *row_store_create(struct meter *meter, struct fault *fault);
void row_store_destroy(struct row_store *store);

/* Call these only before row_store_next(). If the panel has any name, only the rows of its names
 * are returned. */
void row_store_add(struct row_store *store, const struct result *row);
void row_store_add_to_panel(struct row_store *store, struct span name);

/* A result_source. Invalid rows come first. After a fault it returns NULL. */
const struct result *row_store_next(void *row_store);
void row_store_rewind(struct row_store *store);

struct row_tally {
    uint64_t added, added_to_panel;
    uint64_t replaced, off_panel; /* These and the next are known after the last row. */
    uint64_t panel_names;
};

struct row_tally row_store_tally(const struct row_store *store);
