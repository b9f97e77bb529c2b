/* Tells what happened to a look-up: for `detail`, and for the way from the root in `check`. */
#pragma once

#include "scanner/dns/iterator/lookup.h"

/* Appends how each of the zone's servers has failed, and returns the reason that this makes. */
enum reason account_for_servers(const struct lookup *lookup, struct buffer *out);

/* Appends about `most` bytes, or fewer, of a failed fact's own account. */
void account_quote(const struct fact *fact, size_t most, struct buffer *out);

/* Appends why a fact that the look-up needed has failed. */
void account_for_fact(const struct fact *fact, struct buffer *out);

/* Adds to the look-up's trace its zones, the servers that failed it, and one that `answered`. */
void account_trace(struct lookup *lookup, bool answered);
