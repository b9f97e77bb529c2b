/* The statistics of a job. A resumed job continues from its earlier counts. */
#pragma once

#include <jansson.h>

#include "output/row/cert_row.h"
#include "parsers/model/dns_stats.h"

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

    struct dns_stats dns;
    json_t *sources; /* The addresses of --source, of all runs; or NULL. */

    time_t first_expiry; /* The earliest `valid_until` of a permit, conditional or not; or 0. */
    time_t started_at;
    double seconds; /* Spent running. */
    uint64_t runs;
};

void stats_free(struct stats *stats);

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

/* Reads what stats_to_json() wrote. A missing count is 0. */
void stats_from_json(struct stats *stats, const json_t *object);
