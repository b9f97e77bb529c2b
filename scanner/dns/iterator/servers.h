/* The tables of name server addresses and of operators, with their rates and round-trip times. */
#pragma once

#include "parsers/base/lru.h"
#include "parsers/dns/protocol.h"
#include "parsers/model/dns_stats.h"
#include "scanner/dns/control/rate_limit.h"
#include "scanner/dns/control/reachability.h"
#include "scanner/dns/control/timer_wheel.h"
#include "scanner/dns/root.h"
#include "scanner/dns/settings.h"

/* Look-ups wait here until their queries may be sent. See dispatch.h. */
struct rate_queue {
    struct wakeup wakeup;
    struct row_queue waiting;
    double next_at;    /* When the next query may be sent. */
    float rate;        /* 0 for no limit. */
    usec time_blocked; /* For how long it has blocked waiters, since that was last counted. */
    struct server_state *state; /* The address or operator whose rate it follows, or NULL. */
};

/* An idle rate queue saves up this much time, and may then send that many queries at once. */
#define RATE_QUEUE_BURST (50 * MILLISECOND)

/* Whether queries are sent about as fast as it allows. */
static inline bool rate_queue_is_in_use(const struct rate_queue *queue, usec now)
{
    return queue->next_at > (double)now - RATE_QUEUE_BURST / 2.0;
}

/* A question that a server has answered, for probes to repeat. */
struct probe_query {
    struct server *server; /* Held, except in that server's own state. */
    struct buffer name;    /* As text. */
    enum dns_type type;
    usec noted_at;
};

/* What is known of an address or an operator. Either may limit our rate, or stop answering. */
struct server_state {
    struct rate_queue queue;
    struct rate_limit rate_limit; /* Its rate is 0 until the first query. */
    struct reachability reachability;
    struct probe_query probe_query;
    float srtt, rttvar; /* In microseconds; 0 until it has replied. */
    usec sent_at;
    unsigned burst;        /* How many queries were sent at `sent_at`, the time of the latest. */
    bool admits_one_query; /* Although it is suspended or down. */

    /* A query that was sent before this time and failed uses up no try, because overload or an
     * outage may have been the cause. */
    usec disrupted_until;
};

/* Why an address is never asked. */
enum restriction {
    RESTRICTION_NONE,
    RESTRICTION_NOT_PUBLIC,
    RESTRICTION_NO_SOURCE,
    RESTRICTION_EXCLUDED
};

struct server {
    struct lru_entry entry;
    struct server_state state;
    struct ip_address address;
    float min_rtt;
    usec over_tcp_until;
    void *ports[2]; /* The socket pool's, for UDP and for TCP. */
    uint8_t restriction;
    bool lacks_edns;
    bool has_timed_out; /* A query has waited in vain for the whole --timeout. */
};

/* An organisation that runs name servers. It is not `operator`, which clang-format takes for
 * C++. */
struct dns_operator {
    struct lru_entry entry; /* Its key is the name. */
    struct server_state state;
    struct rate_queue ceiling; /* For --operator-rate. */
    struct servers *servers;
    uint64_t queries, failures;
    float limit;               /* The rate that it was found to limit us to, or 0. */
    usec waited, waited_until; /* For how long names have waited for it, and as of when. */
};

enum { OPERATOR_RANKINGS = 3, OPERATORS_RANKED = 10 };

/* It must not move. */
struct servers {
    struct lru addresses, operators;
    const struct exclusions *exclusions;
    double operator_rate;
    unsigned scopes;    /* A bit for each enum scope that may be asked. */
    bool has_family[2]; /* Whether this machine can send over IPv4, and over IPv6. */

    /* The top operators among those that have been evicted. */
    struct operator_stats ranked[OPERATOR_RANKINGS][OPERATORS_RANKED];
};

static inline bool is_ipv6(const struct server *server)
{
    return server->address.size == IPV6_SIZE;
}

void rate_queue_init(struct rate_queue *queue, double rate, struct server_state *state);

void servers_init(struct servers *servers, const struct dns_settings *settings,
                  const struct root *root);

/* No entry may still be held. Adds the top operators of each ranking to `stats`. */
void servers_free(struct servers *servers, struct dns_stats *stats);

/* Both return a held entry. `address` is the bytes of one. */
struct server *servers_find(struct servers *servers, struct span address);
struct dns_operator *servers_find_operator(struct servers *servers, struct span name);
