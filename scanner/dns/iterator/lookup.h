/* A look-up, and how it waits for what others find. resolve.c takes it through its states. */
#pragma once

#include "scanner/dns/client/client.h"
#include "scanner/dns/iterator/server_selection.h"
#include "scanner/dns/validator/validator_pool.h"

/* Every bound on one name's work. Those on one question at one zone are in server_selection.c and
 * zones.h. */
enum {
    REFERRALS_MAX = 64, /* In one look-up, with those after its aliases. */
    ALIASES_MAX = 16,
    WAITS_MAX = 100, /* For subqueries, with all that those in turn wait for. */
};

/* What all look-ups share. */
struct iterator {
    struct client client;
    const struct dns_settings *settings;
    const struct root *root;
    struct validator_pool validators;
    struct dispatch dispatch;
    struct servers servers;
    struct zones zones;
    struct lru subqueries;
    struct lru referral_locks;

    struct pool lookups, jobs;
    size_t lookup_count;
    void (*advance)(struct wakeup *wakeup, void *context);

    struct response_buffers buffers;
    struct buffer scratch[2];
};

enum lookup_state {
    LOOKUP_FINDING,    /* The nearest zone that is known. */
    LOOKUP_ASKING,     /* That zone's servers. */
    LOOKUP_VALIDATING, /* What one of them said. */
    LOOKUP_DONE,
};

/* It serves a query or a subquery. All that it points to is held or its own. */
struct lookup {
    struct wakeup wakeup;
    struct iterator *iterator;
    struct query *query;
    struct subquery *subquery;
    enum lookup_state state;
    enum dns_type type;
    struct buffer name; /* In wire format. After an alias, that one's target. */
    usec began_at;
    uint8_t referrals, aliases, locks_awaited;
    bool shows_name; /* Of a personal type: no zone has been found nearer to it. */

    struct zone *zone;
    struct server_selection selection;
    uint32_t sought_before;   /* `tries.sought` before the latest. */
    struct attempt *attempts; /* At this zone, that have not ended. The latest is first. */
    struct server *server;    /* That it last asked or waits for; then the answerer. */
    struct referral_lock *referral_lock;
    struct all_servers *all_servers;
    uint64_t first_summary; /* A hash of what the survey first heard of the name; or 0. */
    struct subquery *awaited;
    struct budget *budget;
    struct validation_job *job;
    struct rate_queue *queue; /* Of an operator or an address, if it waits at one. */
    bool has_passed_domain;
    bool was_cut_short;

    /* What a server has said of the name. */
    struct buffer scrubbed_reply;
    struct server *answerer;
    enum response_kind kind;
    usec answered_at;
    uint8_t doubts; /* How often libunbound has not agreed. */
    struct buffer why_bogus;

    /* Of the chain of aliases so far. */
    uint32_t ttl;
    enum dnssec dnssec;
    time_t arrived_at;
    struct ns_set *first_set;
    struct server *first_server;
    bool servers_differ;
    struct buffer trace;
};

struct owned_validation_job {
    struct validation_job job;
    struct lookup *lookup;
};

static inline struct span lookup_name(const struct lookup *lookup)
{
    return buffer_span(&lookup->name);
}

static inline usec lookup_now(const struct lookup *lookup)
{
    return lookup->iterator->client.network->now;
}

/* It is ready to run. `name` is in wire format. */
struct lookup *lookup_create(struct iterator *iterator, struct span name, enum dns_type type);
void lookup_destroy(struct lookup *lookup);

/* For pool_free(), once the timer wheel is empty. */
void lookup_abandon(void *entry);

void lookup_wake(struct lookup *lookup);

/* It hears no more of its attempts, and lets go of its claim. */
void lookup_stop_asking(struct lookup *lookup);

/* Makes `zone`, which is held, the one to ask. */
void lookup_enter(struct lookup *lookup, struct zone *zone);

void lookup_set_server(struct lookup *lookup, struct server *server);

/* Sorts a scrubbed reply, or libunbound's reply, as a response to the look-up's question. */
void lookup_classify(struct lookup *lookup, struct span message, struct response *response);

/* The subquery, held, if it is current or was settled after `since`. Otherwise NULL, and the
 * look-up now waits for it, unless that would be a circle or too much work. */
struct subquery *lookup_get_subquery(struct lookup *lookup, struct subquery_key key, usec since);

/* Call when it is called back. Returns whether it had waited for another name's look-up, which gave
 * up too early. */
bool lookup_stop_waiting(struct lookup *lookup);

/* Names under one domain would all ask its registry for the same referral. So the first claims
 * that, and this returns true for the others, which then wait until it is done. */
bool lookup_defers(struct lookup *lookup);

/* The first makes `lookup->validation job`, and the second hands it to the validator thread for
 * `topic`. */
struct validation_job *lookup_begin_job(struct lookup *lookup, enum validation_job_kind kind);
void lookup_submit_job(struct lookup *lookup, struct span topic);
void lookup_end_job(struct lookup *lookup);

/* For struct validator_pool. */
void lookup_on_job_done(void *iterator, struct validation_job *job);
