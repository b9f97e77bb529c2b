/* The end of a look-up: its query gets an answer, or its fact is settled. */
#pragma once

#include "scanner/dns/iterator/lookup.h"

/* With its extract. */
void ending_succeed(struct lookup *lookup);

/* `cause` may not lie in the iterator's second scratch buffer. A look-up that many wait on may
 * start again instead. */
void ending_fail(struct lookup *lookup, enum reason reason, struct span cause);
