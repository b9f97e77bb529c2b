/* Turns results into a report: it knows what each name counts for, and leaves the sums to a
 * counter. The report does not depend on the order of the results, and memory does not grow with
 * their number. */
#pragma once

#include "output/report/ca_names.h"
#include "output/report/report.h"
#include "output/status/progress.h"
#include "parsers/base/fault.h"

struct report_builder;

/* Fills `report`, which must be zeroed but for parts_ask(). It and `fault` must outlive the
 * builder. */
struct report_builder *report_builder_create(struct report *report, struct fault *fault);
void report_builder_destroy(struct report_builder *builder);

/* Both are optional, and must outlive the builder. */
void report_builder_name_cas(struct report_builder *builder, const struct ca_names *names);
void report_builder_watch(struct report_builder *builder, struct meter *meter);

/* The result's subsets are those of parts.h. */
void report_builder_add(struct report_builder *builder, const struct result *result);

/* After the last result. False with a fault. */
bool report_builder_finish(struct report_builder *builder);
