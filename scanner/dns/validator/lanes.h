/* The lanes of an engine, as the event loop's thread sees them. */
#pragma once

#include "scanner/dns/validator/lane.h"

struct lane_post {
    struct lane *lane;
    struct list outbox; /* For lane_give(). */
};

/* Set the first two, and zero the rest. It must not move. */
struct lanes {
    void (*ended)(void *context, struct inquiry *inquiry); /* Called from the event loop. */
    void *context;

    struct recipe recipe;
    struct lane_post *posts;
    size_t count;
    struct event *wake;
};

/* As many as --threads says, or none if they would have nothing to do. Call lanes_close() whatever
 * this returns. */
bool lanes_open(struct lanes *lanes, struct event_base *loop, const struct dns_settings *settings,
                struct fault *fault);
void lanes_close(struct lanes *lanes);
