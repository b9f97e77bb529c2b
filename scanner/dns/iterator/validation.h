/* Finds the DNSSEC status of a look-up's reply.
 *
 * Either a proof shows that its zone is insecure, or libunbound validates it, once every DS and
 * DNSKEY reply of its chain of trust has been fetched. */
#pragma once

#include "scanner/dns/iterator/lookup.h"

/* Whether the look-up's replies are to be validated. */
bool validation_is_wanted(const struct lookup *lookup);

/* Checks the proofs that came with the referrals to the look-up's zone. Returns false if the
 * look-up must wait. Call it again when the look-up wakes. */
bool validation_check_proofs(struct lookup *lookup);

enum validation_step {
    VALIDATION_PENDING,
    VALIDATION_DONE,
    VALIDATION_BOGUS,  /* See `validation.why_bogus`. Another server's reply may be good. */
    VALIDATION_FAILED, /* A DS or DNSKEY reply could not be fetched. */
};

struct validation_result {
    enum validation_step step;

    /* If it has a verdict. */
    enum dnssec dnssec;
    uint32_t ttl; /* The longest that libunbound allows. */

    /* If it has failed: the failed subquery, held, or NULL if a limit on work was reached. */
    struct subquery *missing;
};

/* Validates the look-up's scrubbed reply. If it must wait, call it again when the look-up wakes. */
struct validation_result validation_advance(struct lookup *lookup);

/* The held subquery for the keys of the look-up's zone if they are known to be bogus, or NULL. */
struct subquery *validation_find_bogus_keys(const struct lookup *lookup);
