/* Measures the address space of a report's blocks, in IPv4 addresses and IPv6 /48s. Each address
 * counts once, under the most specific block that contains it. Memory is bounded. */
#pragma once

#include "output/report/report.h"
#include "output/results/sorter.h"

/* TOPIC_SPACE_IPV4 or TOPIC_SPACE_IPV6 for the result of a block, and otherwise TOPIC_COUNT. */
enum topic space_topic_of(const struct result *result);

/* Adds a block's result to `blocks`, once for each of `subsets`. Ignores any other result. */
void space_add(struct sorter *blocks, const struct result *result, const struct subsets *subsets);

/* Drains `blocks` into the space figures of `report` and its parts. Those figures must already
 * have a line for each tag. */
void space_count(struct sorter *blocks, struct report *report);
