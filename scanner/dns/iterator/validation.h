/* Finds the DNSSEC status of a look-up's reply. Either a proof shows that its zone is insecure, or
 * libunbound validates it, once every DS and DNSKEY reply of its chain of trust has been fetched.
 */
#pragma once

#include "scanner/dns/iterator/lookup.h"

/* Whether the look-up's replies are to be validated. */
bool trust_is_wanted(const struct lookup *lookup);

/* Checks the proofs that came with the referrals to the look-up's zone. Returns false if the
 * look-up must wait. Call it again when the look-up wakes. */
bool trust_check_proofs(struct lookup *lookup);

enum trust_step {
    TRUST_WAITS,
    TRUST_SETTLED,
    TRUST_BOGUS,  /* `validation.why_bogus` has the reason. Another server's reply may be good. */
    TRUST_FAILED, /* A DS or DNSKEY reply could not be fetched. */
};

struct judgement {
    enum trust_step step;

    /* If it has a verdict. */
    enum dnssec dnssec;
    uint32_t ttl; /* The longest that libunbound allows. */

    /* If it has failed: the failed subquery, held, or NULL if a limit on work was reached. */
    struct subquery *lacking;
};

/* Validates the look-up's scrubbed reply. If it must wait, call it again when the look-up wakes. */
struct judgement trust_judge(struct lookup *lookup);

/* If the keys of the look-up's zone are known to be bogus, the held subquery for them. Else NULL.
 */
struct subquery *trust_find_bogus_keys(const struct lookup *lookup);
