/* What a host of the plan says to a query.
 *
 * Every name in a zone exists. A referral has glue for the hosts that lie within the parent. Proofs
 * are made up for each query: an NSEC record covers no other name (RFC 4470), and the NSEC3 records
 * of a zone divide the hashes evenly. */
#pragma once

#include "parsers/base/buffer.h"
#include "plan.h"
#include "signer.h"

struct authority *authority_create(const struct plan *plan, struct signer *signer);
void authority_destroy(struct authority *authority);

/* Replaces what `reply` holds. A null `host` has no zones, so it refuses. False for no query. */
bool authority_answer(struct authority *authority, const struct plan_host *host, struct span query,
                      struct buffer *reply);
