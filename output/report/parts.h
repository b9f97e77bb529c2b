/* Which parts of a report a row belongs to: the group of its value, and the tops of its rank. Each
 * part is a numbered subset of the rows. */
#pragma once

#include "output/report/report.h"
#include "parsers/base/fault.h"

enum {
    SUBSET_FIRST_TOP = 1,
    SUBSET_FIRST_GROUP = SUBSET_FIRST_TOP + TOPS_MAX,
    SUBSET_COUNT = SUBSET_FIRST_GROUP + GROUPS_MAX
};

/* Gives a zeroed report a breakdown by `field`. */
void parts_ask(struct report *report, enum breakdown_kind kind, const char *field);

/* Each adds to a row's `subsets`, by what the row has in the field. An empty rank is in no top.
 * False if the rank is no number, or the value one too many. */
bool parts_add_rank(struct report *report, struct span rank, struct subsets *subsets);
bool parts_add_value(struct report *report, struct span value, struct subsets *subsets);

/* Where a subset is counted. */
struct report *parts_report(struct report *report, size_t subset);

/* After the last row: whether the subset is the whole or a part. A top is one only if the list
 * reaches it. */
bool parts_has(const struct report *report, size_t subset);

/* After counting: puts the groups in order, which takes their numbers from them. */
void parts_finish(struct report *report);
