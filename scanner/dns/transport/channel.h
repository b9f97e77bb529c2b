/* Queries in flight on one socket: sends each, and reports its reply or that none came. */
#pragma once

#include "scanner/dns/transport/exchange.h"
#include "scanner/dns/transport/transport.h"

struct channel;

struct channel *channel_create(struct network *network, const struct address *address,
                               struct datagram_slots *slots, struct tls_context *tls, bool tcp);

/* Makes the channel use this query table, which must outlive it. Call it before the first query. */
void channel_share(struct channel *channel, struct query_table *table);

/* Exchanges in flight are forgotten, and need not exist any more. */
void channel_destroy(struct channel *channel);

/* Opens the socket now, rather than for the next query. Returns 0 or an errno value. */
int channel_open(struct channel *channel);

enum channel_state {
    CHANNEL_OPENING, /* Queries would wait for a TLS handshake. */
    CHANNEL_OPEN,
    CHANNEL_FULL,    /* It could not hold the reply to one more query. Sending works anyway. */
    CHANNEL_RETIRED, /* It is old, or a connection that has gone silent, and only awaits replies. */
    CHANNEL_SPENT,   /* It is retired, and has no query in flight. */
};

size_t channel_in_flight(const struct channel *channel);
enum channel_state channel_state(const struct channel *channel);

/* Queues the query. Returns 0, or an errno value if the exchange did not begin. */
int channel_send(struct channel *channel, struct exchange *exchange);

/* Sends the query of an exchange in flight again, and restarts its timeout. False over TCP. */
bool channel_repeat(struct exchange *exchange);

void channel_flush(struct channel *channel);

/* Ends each exchange whose time was up at `now`. */
void channel_expire(struct channel *channel, usec now);
