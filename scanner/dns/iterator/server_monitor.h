/* Updates the RTT, rate limit and reachability of servers from the outcome of each query.
 *
 * It tracks each address, each operator and the network as a whole. It sends nothing. */
#pragma once

#include "parsers/base/log.h"
#include "scanner/dns/iterator/servers.h"
#include "scanner/dns/transport/exchange.h"

#define RTO_MARGIN (50 * MILLISECOND)

/* Where a query goes, and so which rate queues it must pass. */
struct route {
    struct server *server;
    struct dns_operator *op;      /* The zone's. */
    struct dns_operator *host_op; /* The name server's own, for --operator-rate; or NULL. */
    struct rate_queue *domain;    /* For --zone-rate, or NULL. */
    bool at_registry;
};

/* One query that was sent. The dispatch owns it, and frees it once it has ended. */
struct attempt {
    struct exchange exchange;
    struct wakeup wakeup;
    struct dispatch *dispatch;
    struct route route; /* Its server and operator are held. A probe may have no operator. */
    struct server_state *probed; /* If it is a probe whose outcome is yet to be noted. */
    usec sent_at;
    int error; /* An errno value, if it could not be sent. */
    bool is_overdue, is_retry;
    bool is_first;                           /* It is the first query on its socket. */
    bool paced_by_server, paced_by_operator; /* That rate was in full use. */
    char name[NAME_WIRE_MAX];

    /* Called without a result when the reply is overdue, and with one when the attempt has ended.
     * It must not send. Set it to NULL to detach from the attempt. */
    void (*report)(struct attempt *attempt, const struct exchange_result *result);
    void *owner;
    struct attempt *next; /* For the owner's list of attempts. */
};

/* The members after `logger` start as zero. */
struct server_monitor {
    const struct network *network;
    struct logger *logger;

    /* The network as a whole. Only an answer on a new socket shows that it is up, because a NAT
     * whose table is full still serves the old ones. */
    struct server_state all;
    usec heard_until; /* When the latest query was sent that got any reply. */

    /* The share of queries that is lost at other servers, and at registries. What the network loses
     * shows in both, so each is the expected loss for the other. */
    float loss[2];
    unsigned loss_samples[2];

    unsigned family_misses[2]; /* Timeouts in a row, over IPv4 and IPv6. */
    bool family_has_answered[2];
    bool has_probe_below_registries;
    bool has_warned;
};

bool server_monitor_is_down(const struct server_monitor *monitor);

/* The retransmission timeout: after how long the attempt is overdue. `round` counts the earlier
 * tries at that server. */
usec server_monitor_rto(const struct server_monitor *monitor, const struct attempt *attempt,
                        unsigned round);

/* Reads only the rcode. The attempt's owner classifies the rest of the reply. */
void server_monitor_note_reply(struct server_monitor *monitor, const struct attempt *attempt,
                               struct span message);

/* Call it once for an attempt that gets no answer, as soon as it is overdue or has failed. */
void server_monitor_note_failure(struct server_monitor *monitor, const struct attempt *attempt,
                                 bool is_silent);

/* A query has failed, and its question has now been answered. So it was lost or rate limited. */
void server_monitor_note_loss(struct server_monitor *monitor, const struct route *route,
                              usec sent_at, bool was_refused);

/* A query has failed because its name is dead. A run of those must not keep the rate low. */
void server_monitor_note_dead_name(struct server_monitor *monitor, const struct route *route);
