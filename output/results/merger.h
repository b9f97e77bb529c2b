/* One result for each name and request, however many rows name them.
 *
 * An answer beats a failure, and a newer answer an older one. Rows with the same records can still
 * differ in their decision, where each had parameters of its own; the worst stands.
 *
 * Each subset of the rows gets the result that its rows would give alone. */
#pragma once

#include "output/results/result.h"
#include "parsers/base/fault.h"

struct merged_result {
    struct result result;     /* A failure only if every row was. */
    bool conflicted;          /* Answers differed in their records. */
    struct subsets holds_for; /* Other entries may follow for the name's other subsets. */
};

struct merger;

/* The source gives no invalid rows, and only subsets below `subset_count`. `fault` is as for a
 * sorter. */
struct merger *merger_create(result_source *source, void *context, size_t subset_count,
                             struct fault *fault);
void merger_destroy(struct merger *merger);

/* The next entry, valid until the next call. NULL after the last, or with a fault. */
const struct merged_result *merger_next(struct merger *merger);
