/* One result for each name and request, however often and in whatever order the rows name them.
 *
 * An answer beats a failure, and a newer answer an older one. Rows with the same records can still
 * differ in their decision, where each had parameters of its own; the worst stands.
 *
 * Each subset of the rows gets the result that its rows would give alone. */
#pragma once

#include "output/results/result.h"
#include "output/status/progress.h"
#include "parsers/base/fault.h"

struct merged_result {
    struct result result;
    bool failed;              /* Every row did. */
    bool conflicted;          /* Answers differed in their records. */
    struct subsets holds_for; /* Other entries may follow for the name's other subsets. */
};

struct merger;

/* `fault` is as for a sorter. */
struct merger *merger_create(struct fault *fault);
void merger_destroy(struct merger *merger);

/* Passes over an invalid row. Not to be called once merger_next() has been. */
void merger_add(struct merger *merger, const struct result *result);

/* The rows that were added. With a meter, merger_next() counts them there as it passes them. */
uint64_t merger_rows(const struct merger *merger);
void merger_watch(struct merger *merger, struct meter *meter);

/* The next entry, valid until the next call. NULL after the last, or with a fault. */
const struct merged_result *merger_next(struct merger *merger);

/* The order in which entries come: by name, and then by request. */
int merger_compare(const struct result *a, const struct result *b);
