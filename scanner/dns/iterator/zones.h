/* The cache of delegations: each zone with its NS set and glue. Names are in wire format. */
#pragma once

#include <libpsl.h>

#include "scanner/dns/iterator/subquery.h"

enum { HOSTS_MAX = 16 };

/* A name server. All that it points to is held. */
struct name_server {
    struct span name;
    struct server_list glue;
    struct subquery *subqueries[2]; /* The latest for its A and its AAAA, or NULL. */
    struct dns_operator *op;        /* By its own name, under --operator-rate. Otherwise NULL. */
    bool is_excluded;
};

/* The name servers of a delegation, with the glue that came with them. Most zones share theirs with
 * many others. Glue is used only for this delegation, and as a last resort for the same host. */
struct ns_set {
    struct lru_entry entry;
    struct dns_operator *op;
    struct buffer names; /* All host names, sorted, with spaces between them. */
    size_t count;
    struct name_server hosts[]; /* The first HOSTS_MAX of them. */
};

enum zone_trust {
    ZONE_PROOF_PENDING, /* The referral has a proof that is yet to be checked. */
    ZONE_INSECURE,
    ZONE_MAYBE_SECURE, /* libunbound validates its answers. */
};

/* What is known of the root or a registry. It outlives the delegation, which may expire during an
 * outage. */
struct registry {
    struct lru_entry entry; /* Its key is the name. */
    usec answered_until;    /* When the latest query was sent that it answered, or 0. */
    usec outage_began_at;   /* When its probe first failed, or 0 if it has answered since. */
    usec outage_ended_at;
};

/* All that it points to is held, but for `last_failed`. */
struct zone {
    struct lru_entry entry; /* Its key is the name. */
    struct zone *parent;    /* The zone whose server gave the referral. */
    struct ns_set *set;
    usec expires_at;
    bool is_registry;          /* The root, a public suffix, or above a /16 or an IPv6 /32. */
    struct registry *registry; /* NULL unless it is one. */

    /* For --zone-rate. Subzones use the queue of the highest zone that is no registry. */
    struct rate_queue queue;

    bool is_from_file; /* See zones_from_file(). */
    enum zone_trust trust;
    struct buffer ds; /* The referral's scrubbed reply, if that is signed and may be of use. */
    size_t signer_size;

    unsigned misses;                     /* Queries that have failed since it last answered. */
    const struct server *last_failed[2]; /* The last to fail it. */
    usec failed_at;

    /* A question that it has answered, if the type is not 0. The labels are those below the apex.
     */
    enum dns_type probe_type;
    struct buffer probe_labels;
};

/* It must not move. */
struct zones {
    struct lru table, sets, registries;
    struct lru from_file; /* Never searched. */
    struct lru no_cuts;   /* Names in a registry's zone that are no delegation, such as co.jp. */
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

/* Both return a held zone: the nearest known one at or above `name`, and the referral's new one. */
struct zone *zones_find(struct zones *zones, struct span name, usec now);
struct zone *zones_add(struct zones *zones, struct zone *parent, const struct response *referral,
                       usec now);

/* A held zone that is unsigned and has these name servers, as in struct query; or NULL for a
 * registry. A zone file may be stale, so the zone is not cached, and serves one look-up alone. */
struct zone *zones_from_file(struct zones *zones, struct span name, struct span name_servers);

static inline struct span zone_name(const struct zone *zone)
{
    return zone->entry.key;
}

/* The highest zone at or above it that is no registry, not held. It must be no registry itself. */
struct zone *zone_of_domain(struct zone *zone);

/* The rate queue of its registered domain. NULL for a registry. */
struct rate_queue *zone_rate_queue(struct zone *zone);

/* Remember, and tell, that a minimised query for `name` gave no referral. */
void zones_note_no_cut(struct zones *zones, struct span name, usec expires_at);
bool zones_is_no_cut(struct zones *zones, struct span name, usec now);

/* If the subquery is for an address, adds to its `parent_glue` what the zone's referral gave. */
void zone_collect_glue(const struct zone *zone, struct subquery *subquery);

/* The zone has answered a query that was sent at `sent_at`. */
void zone_note_answer(struct zone *zone, usec sent_at, usec now);

/* Call it when the zone has answered a question, before `misses` is reset. */
void zone_set_probe(struct zone *zone, struct span name, enum dns_type type);

/* The question that tests whether the zone works: one that it has answered, or else its SOA. */
struct subquery_key zone_probe(const struct zone *zone, struct wire_name *room);
