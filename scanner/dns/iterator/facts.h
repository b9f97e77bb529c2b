/* What look-ups need on their way: addresses of name servers, DS and DNSKEY records, and whether a
 * zone works at all. Each is sought once, by a look-up of its own, for all that need it. */
#pragma once

#include "scanner/dns/answer.h"
#include "scanner/dns/iterator/response.h"
#include "scanner/dns/iterator/servers.h"

enum { ADDRESSES_OF_A_FAMILY = 3 }; /* That are used of one name server. */

struct need {
    struct span name; /* In wire format. */
    enum dns_type type;
    bool is_judged; /* It is to be validated. */
};

enum fact_state { FACT_SOUGHT, FACT_KNOWN, FACT_FAILED };

/* It does not change once it is settled. A new one takes its place when it has expired. */
struct fact {
    struct lru_entry entry;
    struct need need;
    enum fact_state state;
    struct list waiters;
    const struct fact *awaits; /* What its own look-up is waiting for. */
    const void *seeker_budget; /* Tells for which name it was first sought. */
    usec settled_at, expires_at;
    unsigned failures; /* Of those whose place it took, in a row. */

    /* If it is known. */
    enum response_kind kind;
    int rcode;
    bool is_signed;
    enum dnssec dnssec;
    struct server *servers[ADDRESSES_OF_A_FAMILY]; /* For A and AAAA. */

    /* If it has failed. */
    enum reason reason;
    bool was_cut_short; /* By a circle, or the bound on one name's work. Another may do better. */

    struct buffer data; /* The extract of a DS or DNSKEY, or the cause of the failure. */
};

void facts_init(struct lru *facts);

/* A held fact, in whatever state and of whatever age; or NULL. */
struct fact *facts_find(struct lru *facts, struct need need);

/* A held fact that is sought. */
struct fact *facts_add(struct lru *facts, struct need need);

static inline bool fact_is_current(const struct fact *fact, usec now)
{
    return fact && fact->state != FACT_SOUGHT && now < fact->expires_at;
}

/* When something with this TTL expires. Whatever was waiting for it has time to use it. */
usec expiry_of(uint32_t ttl, usec now);

void fact_learn(struct fact *fact, const struct response *response, struct servers *servers,
                usec now);
void fact_fail(struct fact *fact, enum reason reason, struct span cause, usec now);
