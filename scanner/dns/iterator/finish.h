/* Ends a look-up: gives its query an answer, or its subquery a result.
 *
 * Under --all-servers the first two functions only add to the answers that are being collected. */
#pragma once

#include "scanner/dns/iterator/failure_text.h"

/* With the kept reply. `chain` includes that reply's validation. */
void finish_with_answer(struct lookup *lookup, const struct alias_chain *chain);

/* A subquery for keys that many look-ups wait for starts again instead, for --outage-wait. */
void finish_with_failure(struct lookup *lookup, const struct lookup_failure *failure);

/* With the answers that were collected. */
void finish_with_all_servers(struct lookup *lookup);
