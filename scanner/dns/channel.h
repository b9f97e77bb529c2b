/* Queries in flight on one socket: sends each once, and reports its reply or that none came. */
#pragma once

#include "parsers/clock.h"
#include "parsers/dns/reply.h"
#include "scanner/dns/matcher.h"
#include "scanner/dns/transport.h"
#include "scanner/list.h"

/* What all channels share. */
struct network {
    struct event_base *loop;
    usec timeout;
    struct inbox *inbox;
    struct reply_parser parser;

    /* The clocks are read for each batch of messages, not for each message. */
    usec now;
    time_t wall_time;
};

static inline void network_read_clock(struct network *network)
{
    network->now = clock_now();
    network->wall_time = time(NULL);
}

enum ending {
    ENDED_REPLY,
    ENDED_TIMEOUT,
    ENDED_ERROR,
    ENDED_INTERRUPTED, /* A connection closed through no fault of this query. */
};

struct exchange_result {
    enum ending ending;
    int error;          /* For ENDED_ERROR: an errno value. */
    struct reply reply; /* For ENDED_REPLY. */
};

struct exchange {
    struct question question;
    bool without_edns;
    bool checking_disabled;
    bool over_tcp;

    /* Called once, and never from channel_send(). It must not send. */
    void (*ended)(struct exchange *exchange, const struct exchange_result *result);

    /* Set by the channel. */
    usec sent_at;
    struct match match;
    struct link link;
};

struct channel;

struct channel *channel_create(struct network *network, const struct address *address, bool tcp);

/* Exchanges in flight are forgotten, and need not exist any more. */
void channel_destroy(struct channel *channel);

/* Opens the socket now, rather than for the next query. Returns 0 or an errno value. */
int channel_open(struct channel *channel);

/* Whether the socket can hold the reply to one more query. It is advice: sending works anyway. */
bool channel_has_room(const struct channel *channel);

/* Queues the query. Returns 0, or an errno value if the exchange did not begin. */
int channel_send(struct channel *channel, struct exchange *exchange);
void channel_flush(struct channel *channel);

/* Ends each exchange whose time was up at `now`. */
void channel_expire(struct channel *channel, usec now);
