/* The state of one look-up, and how it waits for subqueries, referrals and validator threads.
 *
 * Each part of struct lookup has one file that changes it, which its comment names. lookup.c also
 * creates, resets and frees all of them. resolve.c takes a look-up through its states. */
#pragma once

#include "scanner/dns/client/client.h"
#include "scanner/dns/iterator/server_selection.h"
#include "scanner/dns/validator/validator_pool.h"

/* The bounds on the work for one name. Those for one question at one zone are in
 * server_selection.c and zones.h. */
enum {
    REFERRALS_MAX = 64, /* In one look-up, including those after its aliases. */
    ALIASES_MAX = 16,
    SUBQUERY_WAITS_MAX = 100, /* These two include the work of its subqueries. */
    PACKETS_MAX = 200,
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
    struct fault fault; /* Once it is set, the job ends. */

    struct pool lookups, jobs;
    size_t lookup_count;
    uint64_t budget_count;
    void (*advance)(struct wakeup *wakeup, void *context);

    struct response_buffers buffers;
};

enum lookup_state {
    LOOKUP_FINDING,    /* It needs the nearest known zone. */
    LOOKUP_ASKING,     /* It asks that zone's servers. */
    LOOKUP_VALIDATING, /* It has a reply from one of them. */
    LOOKUP_DONE,
};

/* The work that one name has caused. A query's look-up shares it with the subqueries it starts. */
struct budget {
    uint64_t id;
    unsigned holders, subquery_waits, packets;
};

/* What the look-up waits for (lookup.c). */
struct lookup_waits {
    struct subquery *subquery;
    struct budget *budget;
    struct referral_lock *referral_lock; /* That it holds. */
    uint8_t locks_awaited;               /* At this zone. */
    uint8_t last_lock_size;              /* Of the name whose lock it awaited last. */
};

/* The answers so far, up to the name that is now being resolved (lookup.c). */
struct alias_chain {
    uint8_t length;
    bool has_last_resort; /* See response_is_last_resort(). */
    uint32_t ttl;
    enum dnssec dnssec;
    struct ns_set *first_set; /* These two answered for the first name, if that is an alias. */
    struct server *first_server;
};

/* The queries for one question at one zone (ask.c). */
struct zone_queries {
    struct server_selection selection;
    struct attempt *attempts; /* Those that have not ended. The latest is first. */
    struct server *server; /* The last that it asked or queued for; then the one that answered. */
    struct rate_queue *queue; /* Of an operator or an address, while it waits in one. */
    unsigned packets;         /* Sent since its tries were last given back. */
    usec began_at, gave_up_at;
    bool has_passed_zone_rate;
};

/* The best reply from the zone's servers so far (ask.c). */
struct kept_reply {
    struct buffer scrubbed; /* Empty if there is none. Validation may correct its rcode. */
    struct server *server;
    enum response_kind kind;
    bool is_last_resort;
    usec received_at;
    time_t first_arrived_at; /* Of the look-up's first reply, at whatever zone. */
};

/* How much of the name this zone's servers are shown (minimise.c). */
struct minimisation {
    uint8_t shown_size;  /* Of the ancestor that is asked for, or 0 for the name itself. */
    uint8_t passed_size; /* Of the lowest ancestor that is known to be no delegation. */
    uint8_t steps;
};

/* The validation of the kept reply (validation.c). */
struct lookup_validation {
    struct validation_job *job;
    uint8_t retries; /* How often libunbound has rejected a reply from this zone. */
    struct buffer why_bogus;
};

/* How the look-up has met the probe of a failing zone (resolve.c). */
enum probe_step { PROBE_NOT_MET, PROBE_HAS_PAUSED, PROBE_LET_THROUGH };

/* It serves either a query or a subquery. It holds or owns all that it points to. */
struct lookup {
    struct wakeup wakeup;
    struct iterator *iterator;
    struct query *query;
    struct subquery *subquery;
    enum lookup_state state;
    enum dns_type type;
    struct buffer name; /* In wire format. After an alias, the alias's target. */
    struct zone *zone;
    usec began_at;
    uint8_t referrals;
    enum probe_step probe_step;

    struct lookup_waits waits;
    struct alias_chain chain;
    struct zone_queries asking;
    struct kept_reply reply;
    struct minimisation minimisation;
    struct lookup_validation validation;
    struct all_servers *all_servers; /* (all_servers.c) NULL without that option. */
    struct buffer trace;             /* (failure_text.c) */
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

/* The look-up is ready to run. `name` is in wire format. */
struct lookup *lookup_create(struct iterator *iterator, struct span name, enum dns_type type);

/* Its attempts must be detached, and its `all_servers` freed. */
void lookup_destroy(struct lookup *lookup);

/* Releases what a look-up holds without waking anything, at the end of a job. */
void lookup_abandon(void *entry);

/* Takes it out of whatever it waits in, and schedules it to run. */
void lookup_wake(struct lookup *lookup);

/* Takes over the caller's hold on `zone`, and forgets what was tried at the zone before. */
void lookup_set_zone(struct lookup *lookup, struct zone *zone);

/* Goes on with `target`. `chain` includes the alias that leads there, and is copied. */
void lookup_follow_alias(struct lookup *lookup, struct span target,
                         const struct alias_chain *chain);

/* Classifies a scrubbed reply, or libunbound's, as a response to the look-up's question. */
void lookup_classify(struct lookup *lookup, struct span message, struct response *response);

struct budget *lookup_budget(struct lookup *lookup);
bool lookup_is_over_budget(const struct lookup *lookup);

/* For a look-up that starts again after an outage. */
void lookup_renew_budget(struct lookup *lookup);

/* Returns the held subquery if its result is unexpired or came after `since`. Otherwise returns
 * NULL, and the look-up waits for it in `waits.subquery`. That stays NULL if the look-up is over
 * its budget, or the subquery is itself waiting for this look-up. */
struct subquery *lookup_get_subquery(struct lookup *lookup, struct subquery_key key, usec since);

/* Ends the wait for a subquery, if there is one. Returns whether the result is of no use to this
 * look-up: it is still pending, or it failed only because of another name's budget or cycle. */
bool lookup_stop_waiting(struct lookup *lookup);

/* Names under one domain would all ask its registry for the same referral. The first takes a lock
 * on that referral. For the others this returns true, and they wait until the lock is released. */
bool lookup_waits_for_referral(struct lookup *lookup);
void lookup_release_referral_lock(struct lookup *lookup);

/* The first makes `validation.job`. The second hands it to a validator thread, which is the same
 * for all jobs with that `topic`. */
struct validation_job *lookup_begin_job(struct lookup *lookup, enum validation_job_kind kind);
void lookup_submit_job(struct lookup *lookup, struct span topic);
void lookup_end_job(struct lookup *lookup);

/* The callback of struct validator_pool. */
void lookup_on_job_done(void *iterator, struct validation_job *job);
