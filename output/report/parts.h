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

/* Reads the rows once. Makes a group for each of the GROUPS_MAX values with the most names, and one
 * group for all other values. A row's `group` must be printable and not empty. */
void parts_choose_groups(struct report *report, struct row_store *rows, struct fault *fault);

/* `group` comes from the store, and so ends in a NUL. */
uint16_t parts_subset_of_group(const struct report *report, struct span group);

/* The number of parts, without the group "(other)". */
size_t parts_named_count(const struct breakdown *breakdown);

/* The report in which a subset is counted. */
struct report *parts_report(struct report *report, size_t subset);

/* After the last row: whether the subset is in use. A top is only if the list reaches its rank. */
bool parts_has(const struct report *report, size_t subset);

/* After counting: sorts the groups by size. Their subset numbers are invalid afterwards. */
void parts_finish(struct report *report);
