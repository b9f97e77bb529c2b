/* One result for each name and request, however often and in whatever order the rows name them.
 *
 * An answer beats a failure, and a newer answer an older one. Rows with the same records can still
 * differ in their decision, where each had parameters of its own; the worst stands. */
#pragma once

#include "output/results/result.h"
#include "parsers/fault.h"

struct ledger_entry {
    struct result result;
    bool failed;     /* Every row did. */
    bool conflicted; /* Answers differed in their records. */
};

struct ledger;

/* `fault` is as for a sorter. */
struct ledger *ledger_create(struct fault *fault);
void ledger_destroy(struct ledger *ledger);

/* Passes over an invalid row. Not to be called once ledger_next() has been. */
void ledger_add(struct ledger *ledger, const struct result *result);

/* The next entry, valid until the next call. NULL after the last, or with a fault. */
const struct ledger_entry *ledger_next(struct ledger *ledger);

/* The order in which entries come: by name, and then by request. */
int ledger_compare(const struct result *a, const struct result *b);
