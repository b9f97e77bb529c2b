/* What the engines and the caches count while they work. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct resolver_stats {
    char address[96];
    bool validates;
    bool is_stale;    /* It has ended this run, as --strict cannot tell the age of its answers. */
    uint64_t queries; /* For names, retries among them. */
    uint64_t retries;
    uint64_t over_tcp;
    uint64_t answers;
    uint64_t timeouts;
    uint64_t failures; /* Other than timeouts. */
    uint64_t probes;   /* Queries that test the resolver. */
    uint64_t times_set_aside;
};

/* How often a remote perspective corroborated what the primary allowed, while it was at one
 * address. */
struct perspective_stats {
    char id[32];
    char rir[16];
    char address[96];
    char tls_name[254];
    uint64_t corroborations;
    uint64_t disagreements;
};

/* Of one DNS operator, as the built-in resolver sees it. */
struct operator_stats {
    char name[256];
    uint64_t queries;
    uint64_t failures;     /* Look-ups that failed at its servers. */
    double limit;          /* The pace that it held the scan to, in queries a second; 0 for none. */
    double seconds_waited; /* For how long names stood in its queue. */
};

struct cache_stats {
    uint64_t hits;
    uint64_t waits; /* On a name that was in flight already. */
    uint64_t misses;
    uint64_t evictions; /* Of answers whose TTL had not run out. */
};

/* Zeroed, it has counted nothing. A resumed job adds to the counts of its earlier runs. */
struct dns_stats {
    struct cache_stats cache;
    struct resolver_stats **resolvers;
    size_t resolver_count;
    struct perspective_stats **perspectives; /* Of those with one id, the latest comes last. */
    size_t perspective_count;
    uint64_t packets;                 /* The queries that the built-in resolver sent. */
    struct operator_stats *operators; /* The busiest, slowest and most failing, in no order. */
    size_t operator_count;
};

void dns_stats_free(struct dns_stats *stats);

/* The counters of the resolver at `address`, which is added if it is new. They never move. */
struct resolver_stats *stats_of_resolver(struct dns_stats *stats, const char *address);

/* The same for a perspective, which is at `address` from now on. `tls_name` may be empty. */
struct perspective_stats *stats_of_perspective_at(struct dns_stats *stats, const char *id,
                                                  const char *rir, const char *address,
                                                  const char *tls_name);

/* Adds to the counters of the operator of that name. */
void stats_add_operator(struct dns_stats *stats, const struct operator_stats *more);
