/* What a job has counted so far. A resumed job goes on from its earlier counts. */
#pragma once

#include <jansson.h>

#include "output/row/cert_row.h"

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

/* How a remote perspective judged what the primary allowed, while it was at one address. */
struct perspective_stats {
    char id[32];
    char rir[16];
    char address[96];
    char tls_name[254];
    uint64_t corroborations;
    uint64_t disagreements;
};

/* Of a firm that runs name servers, under --iterative. */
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

struct stats {
    uint64_t rows;
    uint64_t decisions[DECISION_COUNT]; /* Of rows. */
    uint64_t statuses[STATUS_COUNT];    /* Of SMIMEA look-ups. */
    uint64_t reasons[REASON_COUNT];     /* These five count identifiers. */
    uint64_t policies[POLICY_COUNT];
    uint64_t mail[MAIL_COUNT];
    uint64_t kinds[KIND_COUNT];
    uint64_t dnssec[DNSSEC_COUNT];
    uint64_t skipped[SKIP_COUNT]; /* Certificates of CAs, and names. */

    struct cache_stats cache;
    struct resolver_stats **resolvers; /* Of this run and of earlier ones. */
    size_t resolver_count;
    struct perspective_stats **perspectives; /* Of those with one id, the latest comes last. */
    size_t perspective_count;
    uint64_t packets;                 /* The queries that the iterator sent. */
    struct operator_stats *operators; /* Those that stood out, in no order. */
    size_t operator_count;

    json_t *sources; /* The addresses of --source, of all runs; or NULL. */

    time_t first_expiry; /* The earliest `valid_until` of a permit, conditional or not; or 0. */
    time_t started_at;
    double seconds; /* Spent running. */
    uint64_t runs;
};

void stats_free(struct stats *stats);

/* The statistics of the resolver at `address`, which is added if it is new. They never move. */
struct resolver_stats *stats_of_resolver(struct stats *stats, const char *address);

/* The same for a perspective, which is at `address` from now on. `tls_name` may be empty. */
struct perspective_stats *stats_of_perspective_at(struct stats *stats, const char *id,
                                                  const char *rir, const char *address,
                                                  const char *tls_name);

/* Adds to the statistics of the operator of that name. */
void stats_add_operator(struct stats *stats, const struct operator_stats *more);

void stats_add_source(struct stats *stats, const char *address);

/* Counts all of an identifier's row but its decision. */
static inline void stats_count_identifier(struct stats *stats, const struct row *row)
{
    stats->reasons[row_reason(row)]++;
    stats->policies[reason_policy(row->reason)]++;
    stats->mail[row->mail]++;
    stats->kinds[row->kind]++;
    stats->dnssec[row->dnssec]++;
    if ((row->decision == DECISION_PERMIT || row->decision == DECISION_CONDITIONAL) &&
        (!stats->first_expiry || row->valid_until < stats->first_expiry))
        stats->first_expiry = row->valid_until;
}

/* Failed look-ups and invalid identifiers, of CAA and SMIMEA together. */
uint64_t stats_errors(const struct stats *stats);
uint64_t stats_invalid(const struct stats *stats);

/* The sums over all resolvers. */
struct resolver_stats stats_total(const struct stats *stats);

/* Sets the statistics as members of `object`, in the form that docs/summary.schema.json gives. */
void stats_to_json(const struct stats *stats, json_t *object);

/* Takes up what stats_to_json() wrote. A count that is missing is 0. */
void stats_from_json(struct stats *stats, const json_t *object);
