/* Lets libunbound wait on a libevent loop, and notes when a server was last heard from. libunbound
 * does not tell that, and it is what shows a lost network apart from dead names. */
#pragma once

#include <event2/event.h>
#include <stdbool.h>
#include <unbound-event.h>

#include "parsers/base/clock.h"

struct events {
    struct ub_event_base for_unbound;
    struct event_base *loop;
    _Atomic usec heard_at; /* Any thread may read it. */
    bool heard_this_turn;
};

/* False, with errno set, if the loop cannot be made. */
bool events_open(struct events *events);
void events_close(struct events *events);

/* Waits for events, and handles those that are ready. */
void events_turn(struct events *events);
