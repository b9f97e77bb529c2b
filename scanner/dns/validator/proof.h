/* The proof that a delegation is insecure (RFC 4035 section 5.2, RFC 5155 section 8.9, RFC 6840
 * section 4.4). It is the only DNSSEC that caascan does itself, and does no I/O. */
#pragma once

#include <time.h>

#include "scanner/dns/validator/signature.h"

/* Both are messages. `proof` asks for the DS of the delegated name, and has NSEC or NSEC3 records
 * in its authority section. `keys` answers for the DNSKEY of a zone, and libunbound must have found
 * it secure. Any bytes will do. False says nothing: the case is then libunbound's. */
bool proof_holds(struct signatures *signatures, struct span proof, struct span keys, time_t now);

/* Adds the signatures of `proof` to the batch of `signatures`. */
void proof_add_to_batch(struct signatures *signatures, struct span proof);
