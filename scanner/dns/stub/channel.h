/* Queries in flight on one socket: sends each once, and reports its reply or that none came. */
#pragma once

#include "scanner/dns/engine.h"
#include "scanner/dns/stub/transport.h"

struct channel;

struct channel *channel_create(struct network *network, const struct address *address,
                               struct inbox *inbox, bool tcp);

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
