/* A made-up DNS, as bench/plans.py writes it. Firms and hosts are numbered from 0, in order.
 *
 *   world FIRMS HOSTS ZONES PROOF_BITS LOSS
 *   firm  QUERIES_A_SECOND|0  drops|refuses  LOSS
 *   host  NAME FIRM DELAY_MS  answers|drops|refuses
 *   zone  NAME unsigned|nsec|opt-out  served|lame  ISSUER|-  HOST_COUNT HOST... */
#pragma once

#include <stdio.h>

#include "parsers/base/clock.h"
#include "parsers/base/span.h"

enum {
    FIRST_HOST_ADDRESS = 0x7F010000, /* 127.1.0.0 is host 0. */
    ZONE_HOSTS_MAX = 6,
    DELAY_MS_MAX = 511,
};

enum behaviour { BEHAVIOUR_ANSWERS, BEHAVIOUR_DROPS, BEHAVIOUR_REFUSES };
enum signing { SIGNING_NONE, SIGNING_NSEC, SIGNING_OPT_OUT };

/* Its limit holds for the sum of its hosts. */
struct plan_firm {
    double rate;
    enum behaviour over_the_limit;
    double loss; /* The share of its queries that it loses at any rate. */
    double tokens;
    usec filled_at;
    uint64_t queries;
};

/* All names are in wire format. */
struct plan_host {
    struct span name;
    struct plan_firm *firm;
    unsigned delay_ms;
    enum behaviour behaviour;
};

struct plan_zone {
    struct span name;
    enum signing signing;
    bool lame;    /* Its hosts refuse it. */
    char *issuer; /* What the CAA records at its apex name. NULL without records. */
    unsigned host_count;
    const struct plan_host *hosts[ZONE_HOSTS_MAX];
};

struct plan_node {
    struct span name;
    const struct plan_host *host;
    const struct plan_zone *zone;
};

struct plan {
    size_t firm_count, host_count, zone_count, node_slots;
    unsigned proof_bits; /* Each chain of NSEC3 records has 2 to the power of this. */
    double loss;         /* The share of queries that never arrive. */
    struct plan_firm *firms;
    struct plan_host *hosts;
    struct plan_zone *zones;
    struct plan_node *nodes;
};

/* False if `file` is no plan. Either way, release it with plan_free(). */
bool plan_read(struct plan *plan, FILE *file);
void plan_free(struct plan *plan);

/* What has this name. If nothing has, the node is empty. */
const struct plan_node *plan_find(const struct plan *plan, struct span name);
