/* Turns rows into a report. The report does not depend on the order in which they were stored, and
 * memory does not grow with their number. */
#pragma once

#include "output/report/ca_names.h"
#include "output/report/report.h"

/* Fills `report`. It must be zeroed, except for `has_mail`, `shards.last_row` and what
 * parts_add_breakdown() set. Each row's subsets must hold its tops. `rows` must raise the same
 * `fault`. `ca_names` and `meter` may be NULL. False on a fault. */
bool report_build(struct report *report, struct row_store *rows, const struct ca_names *ca_names,
                  struct meter *meter, struct fault *fault);
