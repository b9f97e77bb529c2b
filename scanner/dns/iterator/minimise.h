/* QNAME minimisation (RFC 9156): the root and the registries are shown one more label at a time.
 *
 * It is the relaxed kind. Some servers fail a query for an empty non-terminal, or call it NXDOMAIN,
 * so the look-up shows more of the name unless DNSSEC proves that there is nothing below. */
#pragma once

#include "scanner/dns/iterator/lookup.h"

/* Chooses the first question for the look-up's zone. */
void minimise_begin(struct lookup *lookup);

static inline bool minimise_is_active(const struct lookup *lookup)
{
    return lookup->minimisation.shown_size > 0;
}

/* The name to ask for, in wire format. */
static inline struct span minimise_name(const struct lookup *lookup)
{
    return span_skip(lookup_name(lookup), minimise_is_active(lookup)
                                              ? lookup->name.size - lookup->minimisation.shown_size
                                              : 0);
}

/* Each of these three returns true if it has chosen a longer name, which is to be asked next. */

/* Call it with a kept reply, before that is validated. */
bool minimise_after_reply(struct lookup *lookup);

/* Call it once the kept reply has been validated. */
bool minimise_after_validation(struct lookup *lookup, enum dnssec dnssec);

/* Call it when all servers have failed the question. */
bool minimise_after_failure(struct lookup *lookup);
