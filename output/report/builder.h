/* Turns rows into a report. The report does not depend on the order in which they were stored, and
 * memory does not grow with their number. */
#pragma once

#include "output/report/ca_names.h"
#include "output/report/report.h"

/* Fills `report`, which is zeroed but for `has_mail` and what parts.h has done. The rows have the
 * subsets of their tops, and `fault`. `ca_names` and `meter` may be NULL. False with a fault. */
bool report_build(struct report *report, struct row_store *rows, const struct ca_names *ca_names,
                  struct meter *meter, struct fault *fault);
