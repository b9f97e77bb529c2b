/* Turns results into a report. The report does not depend on the order of the results, and memory
 * does not grow with their number. */
#pragma once

#include "output/report/report.h"
#include "parsers/fault.h"

struct census;

/* Fills `report`, which must be zeroed. It and `fault` must outlive the census. */
struct census *census_create(struct report *report, struct fault *fault);
void census_destroy(struct census *census);

void census_add(struct census *census, const struct result *result);

/* After the last result. False with a fault. */
bool census_finish(struct census *census);
