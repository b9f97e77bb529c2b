/* Counts items under keys, in several columns. An item counts at most once in a column of a key,
 * however often it is marked: a name with two records for one CA is one name.
 *
 * Strangers choose the keys, so there may be millions. When the hash table is full it is emptied
 * into a sorter, and the parts of each count are added up at the end. */
#pragma once

#include "parsers/fault.h"
#include "parsers/span.h"

enum { TALLY_COLUMNS = 8 };

struct tally;

/* `fault` is as for a sorter. */
struct tally *tally_create(struct fault *fault);
void tally_destroy(struct tally *tally);

/* Marks from here on are for another item. */
void tally_next_item(struct tally *tally);

/* `columns` has a bit for each column to count in; with none, the key merely comes to exist.
 * `key` holds no NUL. */
void tally_mark(struct tally *tally, struct span key, unsigned columns);

/* After the last mark: the next key in byte order, valid until the next call, and its counts.
 * False after the last, or with a fault. */
bool tally_next(struct tally *tally, struct span *key, uint64_t counts[TALLY_COLUMNS]);
