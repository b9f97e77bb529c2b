/* The domains and prefixes whose owners have asked not to be scanned. */
#pragma once

#include "parsers/base/fault.h"
#include "parsers/identifier/address.h"

struct exclusions;

/* Adds a file's entries to `*list`, which starts as NULL. An invalid line is a usage fault. */
bool exclusions_read(struct exclusions **list, const char *path, struct fault *fault);

/* Each of these takes NULL for an empty list. */
void exclusions_destroy(struct exclusions *list);
bool exclusions_match_address(const struct exclusions *list, const struct ip_address *address);

/* Whether `name`, as text in lower case, is or lies below a listed domain, or is the reverse name
 * of addresses that are all listed. */
bool exclusions_match_name(const struct exclusions *list, struct span name);
