/* Turns results into a report. The report does not depend on the order of the results, and memory
 * does not grow with their number. */
#pragma once

#include "output/report/report.h"
#include "parsers/base/fault.h"

struct report_builder;

/* Fills `report`, which must be zeroed. It and `fault` must outlive the builder. */
struct report_builder *report_builder_create(struct report *report, struct fault *fault);
void report_builder_destroy(struct report_builder *builder);

void report_builder_add(struct report_builder *builder, const struct result *result);

/* After the last result. False with a fault. */
bool report_builder_finish(struct report_builder *builder);
