/* Whether one resolver works, so that a name's failure can be told from the resolver's. */
#pragma once

#include "scanner/dns/control/canary.h"
#include "scanner/dns/control/latency.h"
#include "scanner/dns/engine.h"

enum health_state { HEALTH_UNTESTED, HEALTH_UP, HEALTH_DOWN };

enum checkup_kind { CHECKUP_NONE, CHECKUP_ROOT, CHECKUP_CANARY };

enum { CANARY_COUNT = 3 };

/* Asks for the root, or for each canary in turn, until enough have passed or the tries run out. */
struct checkup {
    enum checkup_kind kind;
    unsigned number;
    usec began_at;
    usec next_probe_at;
    unsigned turn;
    unsigned in_flight;
    bool failed_once;
    unsigned passed; /* A bit for each name. */
    char names[CANARY_COUNT][NAME_TEXT_MAX + 1];
};

struct health {
    enum health_state state;
    bool validates;
    usec vouched_until; /* A name that failed here up to this time failed by itself. */
    usec lapsed_until;  /* It did not work for a moment, up to this time. */
    bool on_probation;  /* It has been down, and not vouched for since. */
    char trouble[96];   /* A phrase that says what was last wrong. */
    uint64_t probes_sent;

    struct engine *engine;
    const struct network *network;
    struct canaries *canaries;
    struct latency *latency;
    bool over_tcp;
    bool without_edns;
    bool upstream_in_doubt;
    struct {
        usec began_at;
        unsigned ended, answered;
    } block;
    struct checkup checkup;
    usec next_checkup_at;
    struct list probes;
};

/* Probes go through `engine`, and the time that a canary takes goes into `latency`. */
void health_init(struct health *health, struct engine *engine, const struct network *network,
                 struct canaries *canaries, struct latency *latency, bool over_tcp);
void health_free(struct health *health);

/* Reports how a query ended. */
void health_observe(struct health *health, bool answered, usec now);

/* Sends what probes are due. If it is `doubted`, a resolver that seems to work is tested too. */
void health_tick(struct health *health, bool doubted, usec now);
