/* Checks the NSEC or NSEC3 proof that a delegation is insecure.
 *
 * See RFC 4035 section 5.2, RFC 5155 section 8.9, RFC 6840 section 4.4. It is the only DNSSEC
 * verdict that caascan reaches itself. No I/O. */
#pragma once

#include <time.h>

#include "scanner/dns/validator/signature.h"

/* `proof` and `keys` are DNS messages, and may hold any bytes. The question of `proof` is the DS of
 * the delegated name, and its authority section has the NSEC or NSEC3 records. `keys` holds the
 * parent zone's DNSKEY records, which libunbound must have found secure. False does not mean that
 * the delegation is signed or bogus: libunbound must then decide. */
bool proof_holds(struct signatures *signatures, struct span proof, struct span keys, time_t now);

/* Adds the signatures of `proof` to the batch of `signatures`. */
void proof_add_to_batch(struct signatures *signatures, struct span proof);
