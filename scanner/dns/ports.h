/* The sockets to one resolver. Queries are spread over several source ports, and more are opened
 * when their receive buffers could not hold the replies to all that is in flight. */
#pragma once

#include "scanner/dns/channel.h"

struct channel_set {
    struct channel **channels;
    size_t count;
    size_t current;
    size_t queued; /* On the current one, since it was flushed. */
};

/* Set the first two and leave the rest zero. */
struct ports {
    struct network *network;
    const struct address *address;
    struct channel_set udp;
    struct channel_set tcp;
};

void ports_free(struct ports *ports);

/* Whether a socket has room for one more query. */
bool ports_have_room(struct ports *ports, bool tcp);

/* As channel_send(), on the socket that ports_have_room() chose. Sending works without room too. */
int ports_send(struct ports *ports, struct exchange *exchange);

/* Both may end exchanges. */
void ports_flush(struct ports *ports);
void ports_expire(struct ports *ports, usec now);
