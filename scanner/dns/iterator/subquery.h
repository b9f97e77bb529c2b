/* What look-ups need on their way: addresses of name servers, DS and DNSKEY records, and whether a
 * zone works at all. Each is sought once, by a look-up of its own, for all that need it. */
#pragma once

#include "parsers/dns/response.h"
#include "scanner/dns/answer.h"
#include "scanner/dns/iterator/servers.h"

enum { ADDRESSES_OF_A_FAMILY = 3 }; /* That are used of one name server. */

struct subquery_key {
    struct span name; /* In wire format. */
    enum dns_type type;
    bool is_validated; /* It is to be validated. */
};

enum subquery_state { SUBQUERY_PENDING, SUBQUERY_ANSWERED, SUBQUERY_FAILED };

/* It does not change once it is settled. A new one takes its place when it has expired. */
struct subquery {
    struct lru_entry entry;
    struct subquery_key key;
    enum subquery_state state;
    struct list waiters;
    const struct subquery *awaits; /* What its own look-up is waiting for. */
    const void *seeker_budget;     /* Tells for which name it was first sought. */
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

    struct buffer data; /* The scrubbed reply of a DS or DNSKEY, or the cause of the failure. */
};

void subqueries_init(struct lru *subqueries);

/* A held subquery, in whatever state and of whatever age; or NULL. */
struct subquery *subqueries_find(struct lru *subqueries, struct subquery_key key);

/* A held subquery that is sought. */
struct subquery *subqueries_add(struct lru *subqueries, struct subquery_key key);

static inline bool subquery_is_current(const struct subquery *subquery, usec now)
{
    return subquery && subquery->state != SUBQUERY_PENDING && now < subquery->expires_at;
}

/* When something with this TTL expires. Whatever was waiting for it has time to use it. */
usec expiry_of(uint32_t ttl, usec now);

void subquery_answer(struct subquery *subquery, const struct response *response,
                     struct servers *servers, usec now);
void subquery_fail(struct subquery *subquery, enum reason reason, struct span cause, usec now);
