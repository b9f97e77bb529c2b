/* Learns from how queries end: what each address and operator can take, and whether they and the
 * network still answer. It sends nothing. */
#pragma once

#include "parsers/base/log.h"
#include "scanner/dns/iterator/servers.h"
#include "scanner/dns/transport/exchange.h"

#define RTO_MARGIN (50 * MILLISECOND)

struct route {
    struct server *server;
    struct dns_operator *op;      /* The zone's. */
    struct dns_operator *host_op; /* The name server's own, for --operator-rate; or NULL. */
    struct rate_queue *domain;    /* Or NULL. */
    bool at_registry;
};

/* One query. The dispatch owns it, and takes it back once it has ended. */
struct attempt {
    struct exchange exchange;
    struct wakeup wakeup;
    struct dispatch *dispatch;
    struct route route; /* Its server and operator are held. A probe may have no operator. */
    struct server_state *probed;
    usec sent_at;
    int error; /* If it could not be sent. */
    bool is_overdue, is_retry;
    bool is_first; /* On its socket. */
    bool paced_by_server, paced_by_operator;
    char name[NAME_WIRE_MAX];

    /* Called without a result when the reply is overdue, and with one when it has ended. It must
     * not send. Set it to NULL to hear no more. */
    void (*report)(struct attempt *attempt, const struct exchange_result *result);
    void *owner;
    struct attempt *next; /* The owner's. */
};

/* Set the first two, and zero the rest. */
struct server_monitor {
    const struct network *network;
    struct logger *logger;

    /* The network as a whole. Only an answer on a new socket counts, which a full NAT denies. */
    struct server_state all;
    usec heard_until; /* When the latest query was sent that got any reply. */

    /* The share that is lost below registries, and at them. What the network loses shows in both,
     * so each is the measure for the other. */
    float loss[2];
    unsigned loss_samples[2];

    unsigned family_misses[2]; /* Of IPv4 and IPv6, in a row. */
    bool family_has_answered[2];
    bool has_warned;
};

bool server_monitor_is_down(const struct server_monitor *monitor);

/* After how long the attempt is overdue. `round` counts the earlier tries at that server. */
usec server_monitor_rto(const struct server_monitor *monitor, const struct attempt *attempt,
                        unsigned round);

/* The header shows whether the server did its work. What it said is for the owner to judge. */
void server_monitor_note_reply(struct server_monitor *monitor, const struct attempt *attempt,
                               struct span message);

/* Once for an attempt that gets no reply, when that is first suspected. */
void server_monitor_note_failure(struct server_monitor *monitor, const struct attempt *attempt,
                                 bool is_silent);

/* A query has failed whose question is now answered. */
void server_monitor_note_loss(struct server_monitor *monitor, const struct route *route,
                              usec sent_at, bool was_refused);

/* A query has failed for its name's own sake. A run of those must not keep the pace low. */
void server_monitor_note_dead_name(struct server_monitor *monitor, const struct route *route);
