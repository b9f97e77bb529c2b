/* Describes a look-up's failure for a row's `detail`, and its trace for `check`. */
#pragma once

#include "scanner/dns/iterator/lookup.h"

/* Whoever gets one frees its `cause`. */
struct lookup_failure {
    enum reason reason;
    int rcode; /* What the servers said, or RCODE_NONE. SERVFAIL for a bogus answer. */
    struct buffer cause;
};

/* For a look-up that every server of its zone has failed. It says what each did. */
struct lookup_failure failure_of_servers(const struct lookup *lookup);

/* The same, for a look-up that has used up its budget first. */
struct lookup_failure failure_of_budget(const struct lookup *lookup);

/* For a look-up that needed this failed subquery. */
struct lookup_failure failure_of_subquery(const struct subquery *subquery);

/* Appends a zone's name, or "the root". */
void failure_text_put_zone(struct buffer *out, struct span name);

/* Appends the cause of a failed subquery, cut to about `most` bytes. */
void failure_text_quote(const struct subquery *subquery, size_t most, struct buffer *out);

/* Adds to the look-up's trace its zones, the servers that failed it, and one that `answered`. */
void trace_add_zones(struct lookup *lookup, bool answered);
