/* Tells what happened to a look-up: for `detail`, and for the way from the root in `check`. */
#pragma once

#include "scanner/dns/iterator/lookup.h"

/* Appends how each of the zone's servers has failed, and returns the reason that this makes. */
enum reason failure_text_of_servers(const struct lookup *lookup, struct buffer *out);

/* Appends about `most` bytes, or fewer, of a failed subquery's own account. */
void failure_text_quote(const struct subquery *subquery, size_t most, struct buffer *out);

/* Appends why a subquery that the look-up needed has failed. */
void failure_text_of_subquery(const struct subquery *subquery, struct buffer *out);

/* Adds to the look-up's trace its zones, the servers that failed it, and one that `answered`. */
void trace_add_zones(struct lookup *lookup, bool answered);
