/* A look-up, and how it waits for what others find. walk.c takes it through its states. */
#pragma once

#include "scanner/dns/client/client.h"
#include "scanner/dns/iterator/tries.h"
#include "scanner/dns/validator/lanes.h"

/* Every bound on one name's work. Those on one question at one zone are in tries.c and zones.h. */
enum {
    REFERRALS_MAX = 64, /* In one look-up, with those after its aliases. */
    ALIASES_MAX = 16,
    WAITS_MAX = 100, /* For facts, with all that those in turn wait for. */
};

/* What all look-ups share. */
struct iterator {
    struct client client;
    const struct dns_settings *settings;
    const struct root *root;
    struct lanes lanes;
    struct dispatch dispatch;
    struct servers servers;
    struct zones zones;
    struct lru facts;
    struct lru claims;

    struct pool lookups, inquiries;
    size_t lookup_count;
    bool is_answering; /* So that what is asked now is the next step of a row. */
    void (*advance)(struct wakeup *wakeup, void *context);

    struct response_sorter sorter;
    struct buffer scratch[2];
};

enum lookup_state {
    LOOKUP_FINDING, /* The nearest zone that is known. */
    LOOKUP_ASKING,  /* That zone's servers. */
    LOOKUP_JUDGING, /* What one of them said. */
    LOOKUP_OVER,
};

/* It serves a query or a fact. All that it points to is held or its own. */
struct lookup {
    struct wakeup wakeup;
    struct iterator *iterator;
    struct query *query;
    struct fact *fact;
    enum lookup_state state;
    enum dns_type type;
    struct buffer name; /* In wire format. After an alias, that one's target. */
    usec began_at;
    uint8_t referrals, aliases, claims_awaited;
    bool shows_name; /* Of a personal type: no zone has been found nearer to it. */

    struct zone *zone;
    struct tries tries;
    uint32_t sought_before;   /* `tries.sought` before the latest. */
    struct attempt *attempts; /* At this zone, that have not ended. The latest is first. */
    struct server *server;    /* That it last asked or waits for; then the answerer. */
    struct referral_claim *claim;
    struct survey *survey;
    uint64_t first_summary; /* A hash of what the survey first heard of the name; or 0. */
    struct fact *awaited;
    struct budget *budget;
    struct inquiry *inquiry;
    struct gate *gate; /* Of an operator or an address, if it waits at one. */
    bool is_urgent;    /* Others wait on it, or it goes on with a row that is begun. */
    bool has_passed_domain;
    bool was_cut_short;

    /* What a server has said of the name. */
    struct buffer extract;
    struct server *answerer;
    enum response_kind kind;
    usec answered_at;
    uint8_t doubts; /* How often libunbound has not agreed. */
    struct buffer why_bogus;

    /* Of the chain of aliases so far. */
    uint32_t ttl;
    enum dnssec dnssec;
    time_t arrived_at;
    struct host_set *first_set;
    struct server *first_server;
    bool servers_differ;
    struct buffer trace;
};

struct owned_inquiry {
    struct inquiry inquiry;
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

/* For pool_free(), once the agenda is empty. */
void lookup_abandon(void *entry);

void lookup_wake(struct lookup *lookup);

/* It hears no more of its attempts, and lets go of its claim. */
void lookup_stop_asking(struct lookup *lookup);

/* Makes `zone`, which is held, the one to ask. */
void lookup_enter(struct lookup *lookup, struct zone *zone);

void lookup_set_server(struct lookup *lookup, struct server *server);

/* Sorts an extract, or libunbound's reply, as a response to the look-up's question. */
void lookup_sort(struct lookup *lookup, struct span message, struct response *response);

/* The fact, held, if it is current or was settled after `since`. Otherwise NULL, and the look-up
 * now waits for it, unless that would be a circle or too much work. */
struct fact *lookup_need(struct lookup *lookup, struct need need, usec since);

/* Call when it rings. Returns whether it had waited for another name's look-up, which gave up too
 * early. */
bool lookup_stop_waiting(struct lookup *lookup);

/* Names under one domain would all ask its registry for the same referral. So the first claims
 * that, and this returns true for the others, which then wait until it is done. */
bool lookup_defers(struct lookup *lookup);

/* The first makes `lookup->inquiry`, and the second hands it to the lane for `topic`. */
struct inquiry *lookup_begin_inquiry(struct lookup *lookup, enum inquiry_kind kind);
void lookup_inquire(struct lookup *lookup, struct span topic);
void lookup_end_inquiry(struct lookup *lookup);

/* For struct lanes. */
void lookup_on_inquiry(void *iterator, struct inquiry *inquiry);
