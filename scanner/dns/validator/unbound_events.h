/* Runs libunbound's events on a libevent loop, and keeps track of the sockets that it reads. */
#pragma once

#include <event2/event.h>
#include <netinet/in.h>
#include <unbound-event.h>

#include "parsers/base/list.h"

struct events {
    struct ub_event_base for_unbound;
    struct event_base *loop;
    struct list readers;
};

/* The struct must not move. False, with errno set, if the loop cannot be made. */
bool events_open(struct events *events);
void events_close(struct events *events);

/* Handles the events that are ready. With `waits`, it first blocks until there is one. */
void events_run_once(struct events *events, bool waits);

/* Whether libunbound awaits a reply on a socket with this local address. */
bool events_have_socket(struct events *events, const struct sockaddr_in *address);
