/* The delegations that referrals have shown. Names are in wire format. */
#pragma once

#include <libpsl.h>

#include "scanner/dns/iterator/subquery.h"

enum { HOSTS_MAX = 16, HOST_ADDRESSES_MAX = 4 * ADDRESSES_OF_A_FAMILY };

/* A name server. All that it points to is held. */
struct name_server {
    struct span name;
    struct server *glue[2 * ADDRESSES_OF_A_FAMILY];
    struct subquery *subqueries[2]; /* Its A and its AAAA, once they were needed. */
    uint8_t glue_count;
    bool is_excluded;
};

/* The name servers of a delegation, with the glue that came with them. Most zones share theirs with
 * many others. Glue serves no other delegation. */
struct ns_set {
    struct lru_entry entry;
    struct dns_operator *op;
    struct buffer names; /* Of all, as sorted text with spaces between. */
    size_t count;
    struct name_server hosts[]; /* The first of them, in that order. */
};

enum zone_trust {
    ZONE_UNTRIED, /* The referral has a proof that is yet to be checked. */
    ZONE_INSECURE,
    ZONE_UNSURE, /* Its answers are for libunbound to judge. */
};

/* All that it points to is held, but for `last_failed`. */
struct zone {
    struct lru_entry entry; /* Its key is the name. */
    struct zone *parent;    /* Whose server referred to it. */
    struct ns_set *set;
    usec expires_at;
    bool is_registry; /* The root, a public suffix, or above a /16 or an IPv6 /32. */
    struct rate_queue
        queue; /* For --zone-rate. Only the highest zone that is no registry uses its own. */

    enum zone_trust trust;
    struct buffer ds; /* The referral's scrubbed reply, if that is signed and may be of use. */
    size_t signer_size;

    unsigned misses;                     /* Queries that have failed since it last answered. */
    const struct server *last_failed[2]; /* The last to fail it. */
    usec failed_at;
};

/* It must not move. */
struct zones {
    struct lru table, sets;
    struct zone *root;
    struct servers *servers;
    psl_ctx_t *suffixes;
    double zone_rate;
};

void zones_init(struct zones *zones, struct servers *servers, const struct root *root,
                double zone_rate);
void zones_free(struct zones *zones);

/* Adds to the root's hints what the root says of itself (RFC 9609). `hosts` is as in a response. */
void zones_prime(struct zones *zones, const struct root *root, struct span hosts);

/* Both return a held zone: the nearest that is or lies above `name`, and the one referred to. */
struct zone *zones_find(struct zones *zones, struct span name, usec now);
struct zone *zones_add(struct zones *zones, struct zone *parent, const struct response *referral,
                       usec now);

static inline struct span zone_name(const struct zone *zone)
{
    return zone->entry.key;
}

/* The rate queue of its registered domain. NULL for a registry. */
struct rate_queue *zone_rate_queue(struct zone *zone);

/* Returns how many addresses the host has, by its glue and its subqueries, however old those are.
 */
size_t host_addresses(const struct name_server *host, struct server *addresses[HOST_ADDRESSES_MAX]);
