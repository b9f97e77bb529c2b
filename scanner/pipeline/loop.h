/* The event loop, with a way for threads to wake it, and the signals that stop a job. */
#pragma once

#include <event2/event.h>

#include "parsers/base/clock.h"
#include "parsers/base/fault.h"

enum { STOP_SIGNAL_COUNT = 3 };

struct loop {
    struct event_base *base;
    int wake_fd; /* An eventfd. Writing to it ends the current turn. */
    int signal;  /* The latest of SIGINT, SIGTERM and SIGHUP, or 0. */

    struct event *wake;
    struct event *timer;
    struct event *signals[STOP_SIGNAL_COUNT];
};

/* An open loop must not move. Call loop_close() whatever this returns. */
bool loop_open(struct loop *loop, struct fault *fault);
void loop_close(struct loop *loop);

/* Handles the events that are ready. First waits for one, for up to about `wait`. */
bool loop_turn(struct loop *loop, usec wait, struct fault *fault);
