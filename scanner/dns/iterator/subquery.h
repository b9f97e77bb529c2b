/* The cache of subqueries: name server addresses, DS and DNSKEY records, and zone probes.
 *
 * One look-up resolves each, for all the look-ups that need it. */
#pragma once

#include "parsers/dns/response.h"
#include "scanner/dns/answer.h"
#include "scanner/dns/iterator/servers.h"

enum { ADDRESSES_PER_FAMILY_MAX = 16 }; /* For one name server, from one source. */

/* Distinct servers, which it holds. Zeroed, it is empty. */
struct server_list {
    struct server **items;
    size_t count;
};

/* Takes over the caller's hold. It leaves out a duplicate, and what is over the bound above. */
void server_list_add(struct server_list *list, struct server *server);
void server_list_free(struct server_list *list);

struct subquery_key {
    struct span name; /* In wire format. */
    enum dns_type type;
    bool is_validated;
};

enum subquery_state { SUBQUERY_PENDING, SUBQUERY_ANSWERED, SUBQUERY_FAILED };

/* Its result never changes. When that has expired, a new subquery takes its place in the cache. */
struct subquery {
    struct lru_entry entry;
    struct subquery_key key;
    enum subquery_state state;
    usec completed_at, expires_at;
    unsigned failures; /* How many of its predecessors have failed in a row. */

    /* For a zone probe: how many names have found it pending or failed, the count at which the next
     * name is sent anyway, and when the last such name was sent. */
    unsigned names_met, next_sample;
    usec let_through_at;

    /* While it is pending. */
    struct list waiters;
    struct wakeup *wakeup;   /* Of its own look-up. */
    struct subquery *awaits; /* What that look-up is waiting for. */

    /* For A and AAAA: glue for this host from the referrals to its zone, even if it has failed. */
    struct server_list parent_glue;
    int rcode;
    struct buffer data; /* The scrubbed reply of a DS or DNSKEY, or the cause of the failure. */

    /* If it is answered. */
    enum response_kind kind;
    bool is_signed;
    enum dnssec dnssec;
    struct server_list addresses;

    /* If it has failed. One that a cycle or the budget cut short may succeed for another name. */
    enum reason reason;
    bool was_cut_short;
    uint64_t budget_id;
};

void subqueries_init(struct lru *subqueries);

/* A held subquery, in whatever state and of whatever age; or NULL. */
struct subquery *subqueries_find(struct lru *subqueries, struct subquery_key key);

/* A new subquery, held and pending. */
struct subquery *subqueries_add(struct lru *subqueries, struct subquery_key key);

/* Whether it has a result that has not expired. It may be NULL. */
static inline bool subquery_is_current(const struct subquery *subquery, usec now)
{
    return subquery && subquery->state != SUBQUERY_PENDING && now < subquery->expires_at;
}

/* Whether it only tests a zone, and nothing reads its records. */
static inline bool subquery_is_probe(const struct subquery *subquery)
{
    enum dns_type type = subquery->key.type;
    return type == TYPE_SOA || type == TYPE_CAA || type == TYPE_MX;
}

/* When something with this TTL leaves the iterator's caches. It stays a second at least, so that
 * the look-ups that waited for it can use it, and a day at most. */
usec expiry_of(uint32_t ttl, usec now);

void subquery_answer(struct subquery *subquery, const struct response *response,
                     struct servers *servers, usec now);
void subquery_fail(struct subquery *subquery, enum reason reason, struct span cause, usec now);
