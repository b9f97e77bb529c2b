/* The search for the Relevant RRset (RFC 8659 section 3). */
#pragma once

#include "parsers/model/subject.h"
#include "scanner/caa/policy.h"
#include "scanner/cache/cache.h"
#include "scanner/cache/shared_answers.h"

enum cut_rule {
    CUT_NEVER,
    CUT_AT_NXDOMAIN, /* Nothing exists below an NXDOMAIN (RFC 8020). */
    CUT_AT_SECURE_NXDOMAIN,
};

struct climb;

/* What the climbs of one job share. */
struct climber {
    struct cache *cache;
    struct shared_answers *shared;
    enum cut_rule cut_rule;
    bool strict;
    bool follows_variants; /* It goes on above a name for as long as any server has no records. */
    void (*step)(struct climb *climb, struct span name, const struct answer *answer); /* Or NULL. */
    void (*done)(struct climb *climb);
};

/* A name where some servers have records or fail, and others have none. */
struct climb_fork {
    struct climb_fork *next; /* Higher up. */
    const struct answer *answer;
    uint8_t size;
};

/* Every name on a climb is an end of the first one, and is kept as its size. */
struct climb {
    struct waiter waiter;
    const struct climber *climber;
    struct span name;
    uint8_t size;  /* Of the name that is being asked; at the end, of the last. */
    uint8_t floor; /* Of the highest name, which is not asked. */
    uint8_t cut;   /* Of the name below which nothing was asked, or 0. */
    bool descending;

    /* The result. */
    int16_t rcode; /* Of the first name. */
    uint8_t dnssec;
    bool servers_differ; /* For any name. */
    uint32_t ttl;
    unsigned extra_packets; /* What its look-ups took beyond the usual. */
    time_t checked_at;
    const struct answer *last;  /* The RRset or the failure that ended it; NULL if neither did. */
    const struct answer *first; /* The servers and any dangling alias of the first name; or NULL. */
    struct climb_fork *forks;   /* Only with `follows_variants`. */
};

/* Climbs from the name of a valid subject, whose text must stay in place, through its top-level
 * domain. A reverse name stops below in-addr.arpa or ip6.arpa. Returns true if the cache had every
 * answer, so that the climb is over. Otherwise the climber's `done` is called later. */
bool climb_start(struct climb *climb, const struct climber *climber, uint64_t row,
                 const struct subject *subject);

/* Takes the answers of a climb that has ended out of the cache. */
void climb_forget(const struct climb *climb);

/* Releases the answers that the climb holds. */
void climb_release(struct climb *climb);

/* The Relevant RRset of a climb that has ended, or none. */
static inline struct span climb_records(const struct climb *climb)
{
    return climb->last ? climb->last->rrset : SPAN_NONE;
}

/* What that says of `property`, or the failure that ended the climb. */
static inline struct verdict climb_verdict(const struct climb *climb, enum caa_tag property,
                                           const struct request *request)
{
    return climb->last && climb->last->failed
               ? (struct verdict){.reason = climb->last->failure.reason}
               : policy_evaluate(climb_records(climb), property, request);
}

struct climb_copy {
    struct climb climb;
    struct answer last;
};

/* Under --all-servers a climb may have several ends, one for each answer that some server gave.
 * Returns the climb with the `last` and `size` of the first end that has the worst decision. That
 * may be a copy in `room`, which is not to be released. */
const struct climb *climb_worst_end(const struct climb *climb, enum identifier_kind kind,
                                    enum cert_type cert_type, const struct request *request,
                                    struct climb_copy *room);

/* Until when a CA may rely on a climb that has ended; 0 if it failed. */
time_t climb_valid_until(const struct climb *climb);

/* The end of the climb's name that has `size` bytes. */
static inline struct span climb_name(const struct climb *climb, size_t size)
{
    return span_skip(climb->name, climb->name.size - size);
}
