/* What the clients of a job share: the event loop, its clock, and a reply parser. */
#pragma once

#include <event2/event.h>

#include "parsers/base/clock.h"
#include "parsers/dns/reply.h"

struct network {
    struct event_base *loop;
    usec timeout;
    struct reply_parser parser;

    /* The clocks are read for each batch of replies, not for each reply. */
    usec now;
    time_t wall_time;
};

static inline void network_read_clock(struct network *network)
{
    network->now = clock_now();
    network->wall_time = time(NULL);
}
