/* What is known of each name server's address, and of each operator. */
#pragma once

#include "parsers/base/lru.h"
#include "parsers/dns/protocol.h"
#include "parsers/model/dns_stats.h"
#include "scanner/dns/control/rate_limit.h"
#include "scanner/dns/control/reachability.h"
#include "scanner/dns/control/timer_wheel.h"
#include "scanner/dns/root.h"
#include "scanner/dns/settings.h"

/* A queue that lets queries pass at a rate. See dispatch.h. */
struct rate_queue {
    struct wakeup wakeup;
    struct row_queue waiting;
    double next_at; /* When the next may pass. */
    float rate;     /* 0 for no limit. */
    usec shut;      /* For how long it has kept names waiting, since that was last counted. */
    struct server_state *state; /* Whose it is, or NULL. */
};

#define RATE_QUEUE_BURST                                                    \
    (50 * MILLISECOND) /* How much of its rate an idle rate queue saves up. \
                        */

/* Whether it is passed about as fast as it allows. */
static inline bool rate_queue_is_in_use(const struct rate_queue *queue, usec now)
{
    return queue->next_at > (double)now - RATE_QUEUE_BURST / 2.0;
}

/* A question that a server has answered, for probes to repeat. */
struct probe_query {
    struct server *server; /* Held, unless it is that server's own. */
    struct buffer name;    /* As text. */
    enum dns_type type;
    usec noted_at;
};

/* An address or an operator. Either may limit us, or stop. */
struct server_state {
    struct rate_queue queue;
    struct rate_limit rate_limit; /* Its rate is 0 until the first query. */
    struct reachability reachability;
    struct probe_query probe_query;
    float srtt, rttvar; /* In microseconds; 0 until it has replied. */
    usec sent_at;
    usec excused_at;    /* A query that failed before then may have been lost to overload. */
    unsigned burst;     /* How many were sent at `sent_at`. */
    bool lets_one_pass; /* While it is held. */
};

/* Why an address is never asked. */
enum bar { BAR_NONE, BAR_LOCAL, BAR_FAMILY, BAR_EXCLUDED };

struct server {
    struct lru_entry entry;
    struct server_state state;
    struct ip_address address;
    float min_rtt;
    usec over_tcp_until;
    void *ports[2]; /* The socket pool's, for UDP and for TCP. */
    uint8_t bar;
    bool lacks_edns;
    bool has_timed_out; /* A query has waited in vain for the whole --timeout. */
};

/* An operator. The tools take that word for C++. */
struct dns_operator {
    struct lru_entry entry; /* Its key is the name. */
    struct server_state state;
    struct rate_queue ceiling; /* For --operator-rate. */
    struct servers *servers;
    uint64_t queries, failures;
    float limit;
    usec waited, waited_until;
};

enum { OPERATOR_RANKINGS = 3, OPERATORS_RANKED = 10 };

/* It must not move. */
struct servers {
    struct lru addresses, operators;
    const struct exclusions *exclusions;
    double operator_rate;
    unsigned scopes;
    bool has_family[2];
    struct operator_stats ranked[OPERATOR_RANKINGS]
                                [OPERATORS_RANKED]; /* Of operators that have left. */
};

static inline bool is_ipv6(const struct server *server)
{
    return server->address.size == IPV6_SIZE;
}

void rate_queue_init(struct rate_queue *queue, double rate, struct server_state *state);

void servers_init(struct servers *servers, const struct dns_settings *settings,
                  const struct root *root);

/* Nothing may be held. Adds the operators that stood out to `stats`. */
void servers_free(struct servers *servers, struct dns_stats *stats);

/* Both return a held entry. `address` is the bytes of one. */
struct server *servers_find(struct servers *servers, struct span address);
struct dns_operator *servers_find_operator(struct servers *servers, struct span name);
