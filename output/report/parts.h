/* Which parts of a report a row belongs to: the group of its value, and the tops of its rank. Each
 * part is a numbered subset of the rows. */
#pragma once

#include "output/report/report.h"
#include "parsers/base/fault.h"

enum {
    SUBSET_FIRST_TOP = 1,
    SUBSET_FIRST_GROUP = SUBSET_FIRST_TOP + TOPS_MAX,
    SUBSET_COUNT = SUBSET_FIRST_GROUP + GROUPS_MAX + 1
};

/* Gives a zeroed report a breakdown by `field`. */
void parts_add_breakdown(struct report *report, enum breakdown_kind kind, const char *field);

/* Adds to a row's `subsets`. An empty rank is in no top. False if the rank is no number. */
bool parts_add_rank(struct report *report, struct span rank, struct subsets *subsets);

/* Goes through the rows once, and makes a group of each value that is among those with the most
 * names, and one of all other values. A row's `group` is printable and not empty. */
void parts_choose_groups(struct report *report, struct row_store *rows, struct fault *fault);

/* `group` comes from the store, and so ends in a NUL. */
uint16_t parts_subset_of_group(const struct report *report, struct span group);

/* How many parts are not the group of the rest. */
size_t parts_named_count(const struct breakdown *breakdown);

/* Where a subset is counted. */
struct report *parts_report(struct report *report, size_t subset);

/* After the last row: whether the subset is the whole or a part. A top is one only if the list
 * reaches it. */
bool parts_has(const struct report *report, size_t subset);

/* After counting: puts the groups in order, which takes their numbers from them. */
void parts_finish(struct report *report);
