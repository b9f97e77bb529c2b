/* Counts items under words, in numbered lists, for each subset and in several columns. An item
 * counts at most once in each such place, however often it is marked: a name with two records for
 * one CA is one name. The counter does not know what lists, words and columns stand for.
 *
 * Strangers choose the words, so there may be millions. When the counter's memory is full it is
 * emptied into a sorter, and the parts of each count are added up at the end. */
#pragma once

#include "output/results/result.h"
#include "parsers/base/fault.h"

enum { COUNTER_COLUMNS = 8, COUNTER_MEMORY = 32 << 20 };

struct counter;

/* Holds about `memory` bytes. The numbers of subsets are below `subset_count`. `fault` is as for a
 * sorter. */
struct counter *counter_create(size_t memory, size_t subset_count, struct fault *fault);
void counter_destroy(struct counter *counter);

/* Marks from here on are for another item. */
void counter_next_item(struct counter *counter);

/* `columns` has a bit for each column to count in; with none, the word merely comes to exist in
 * those subsets. `word` holds no NUL. */
void counter_add(struct counter *counter, uint16_t list, struct span word,
                 const struct subsets *subsets, unsigned columns);

struct counted {
    uint16_t subset, list;
    struct span word;
    uint64_t counts[COUNTER_COLUMNS];
};

/* After the last mark: the next word, by subset, by list and in byte order, valid until the next
 * call. False after the last, or with a fault. */
bool counter_next(struct counter *counter, struct counted *counted);
