/* The end of a look-up: its query gets an answer, or its subquery is settled. */
#pragma once

#include "scanner/dns/iterator/lookup.h"

/* With its scrubbed reply. */
void finish_with_answer(struct lookup *lookup);

/* `cause` may not lie in the iterator's second scratch buffer. A look-up that many wait on may
 * start again instead. */
void finish_with_failure(struct lookup *lookup, enum reason reason, struct span cause);
