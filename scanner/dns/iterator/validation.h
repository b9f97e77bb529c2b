/* Finds out how far an answer can be trusted: by a proof that its zone is insecure, or from
 * libunbound, which is asked only when the answer, each DS and each key are in hand. */
#pragma once

#include "scanner/dns/iterator/lookup.h"

bool trust_is_wanted(const struct lookup *lookup);

/* Checks the proofs that came with the referrals to the look-up's zone. False while it waits; call
 * it again when it is called back. */
bool trust_check_proofs(struct lookup *lookup);

enum trust_step {
    TRUST_WAITS,
    TRUST_SETTLED,
    TRUST_BOGUS,  /* This server's answer is, and `why_bogus` says why. Another's may not be. */
    TRUST_FAILED, /* Something that the judgement needs is not to be had. */
};

struct judgement {
    enum trust_step step;
    enum dnssec dnssec;       /* With `ttl`, if it is settled. */
    uint32_t ttl;             /* The most that libunbound allows. */
    struct subquery *lacking; /* If it has failed: a held subquery, or NULL for too much work. */
};

/* Judges the look-up's scrubbed reply. Call it again when the look-up is called back. */
struct judgement trust_judge(struct lookup *lookup);

/* The held subquery that shows the keys of the look-up's zone to be bogus, or NULL. */
struct subquery *trust_find_bogus_keys(const struct lookup *lookup);
