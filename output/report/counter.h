/* Counts items under keys, in several columns. An item counts at most once in a column of a key,
 * however often it is marked: a name with two records for one CA is one name.
 *
 * Strangers choose the keys, so there may be millions. When the hash table is full it is emptied
 * into a sorter, and the parts of each count are added up at the end. */
#pragma once

#include "parsers/base/fault.h"
#include "parsers/base/span.h"

enum { COUNTER_COLUMNS = 8 };

struct counter;

/* `fault` is as for a sorter. */
struct counter *counter_create(struct fault *fault);
void counter_destroy(struct counter *counter);

/* Marks from here on are for another item. */
void counter_next_item(struct counter *counter);

/* `columns` has a bit for each column to count in; with none, the key merely comes to exist.
 * `key` holds no NUL. */
void counter_mark(struct counter *counter, struct span key, unsigned columns);

/* After the last mark: the next key in byte order, valid until the next call, and its counts.
 * False after the last, or with a fault. */
bool counter_next(struct counter *counter, struct span *key, uint64_t counts[COUNTER_COLUMNS]);
