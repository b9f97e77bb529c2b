/* Counts distinct items by list, word, subset and column. An item counts at most once in each such
 * place, however often it is added: a name with two records for one CA is one name.
 *
 * The words come from DNS data, so there may be millions. When the counter's memory is full it
 * spills to a sorter, and the partial counts are summed at the end. */
#pragma once

#include "output/results/result.h"
#include "parsers/base/fault.h"

enum { COUNTER_COLUMNS = 8, COUNTER_MEMORY = 32 << 20 };

struct counter;

/* Holds about `memory` bytes. The numbers of subsets are below `subset_count`. `fault` is as for a
 * sorter. */
struct counter *counter_create(size_t memory, size_t subset_count, struct fault *fault);
void counter_destroy(struct counter *counter);

/* Starts the next item. */
void counter_next_item(struct counter *counter);

/* Counts the current item. `columns` has a bit for each column to count in. With no bit set, the
 * word is only created in those subsets. `word` must hold no NUL. */
void counter_add(struct counter *counter, uint16_t list, struct span word,
                 const struct subsets *subsets, unsigned columns);

struct counted {
    uint16_t subset, list;
    struct span word;
    uint64_t counts[COUNTER_COLUMNS];
};

/* After the last counter_add(): gives the next word, ordered by subset, list and bytes. It is valid
 * until the next call. False after the last word, or on a fault. */
bool counter_next(struct counter *counter, struct counted *counted);
