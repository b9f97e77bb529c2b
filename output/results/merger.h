/* Gives one result for each name and request, however many rows have them.
 *
 * An answer is preferred to a failure, and a newer answer to an older one. Rows with the same
 * records may differ in their decision, if each had its own parameters. Then the worst is chosen.
 *
 * Each subset of the rows gets the result that its own rows would give. */
#pragma once

#include "output/results/result.h"
#include "parsers/base/fault.h"

struct merged_result {
    struct result result;     /* It is a failure only if every row was one. */
    bool conflicted;          /* Answers differed in their records. */
    struct subsets holds_for; /* More entries may follow for the name's other subsets. */
};

struct merger;

/* The source must give no invalid rows, and no subset number from `subset_count` up. For `fault`,
 * see sorter_create(). */
struct merger *merger_create(result_source *source, void *context, size_t subset_count,
                             struct fault *fault);
void merger_destroy(struct merger *merger);

/* The next entry, valid until the next call. NULL after the last, or with a fault. */
const struct merged_result *merger_next(struct merger *merger);
