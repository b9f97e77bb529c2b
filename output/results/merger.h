/* One result for each name and request, however often and in whatever order the rows name them.
 *
 * An answer beats a failure, and a newer answer an older one. Rows with the same records can still
 * differ in their decision, where each had parameters of its own; the worst stands. */
#pragma once

#include "output/results/result.h"
#include "parsers/base/fault.h"

struct merged_result {
    struct result result;
    bool failed;     /* Every row did. */
    bool conflicted; /* Answers differed in their records. */
};

struct merger;

/* `fault` is as for a sorter. */
struct merger *merger_create(struct fault *fault);
void merger_destroy(struct merger *merger);

/* Passes over an invalid row. Not to be called once merger_next() has been. */
void merger_add(struct merger *merger, const struct result *result);

/* The next entry, valid until the next call. NULL after the last, or with a fault. */
const struct merged_result *merger_next(struct merger *merger);

/* The order in which entries come: by name, and then by request. */
int merger_compare(const struct result *a, const struct result *b);
