/* A thread with a context of libunbound. Look-ups go to it and come back in batches. */
#pragma once

#include "parsers/base/list.h"
#include "parsers/dns/name.h"
#include "parsers/dns/protocol.h"
#include "scanner/dns/validator/context.h"

enum outcome {
    OUTCOME_INSECURE, /* Only these two have a message. */
    OUTCOME_SECURE,
    OUTCOME_BOGUS,
    OUTCOME_FAILED,
    OUTCOME_DROPPED, /* Its context was replaced first. */
};

/* From lane_give() until lane_collect() the lane owns it, and others may only read the question. */
struct lookup {
    char name[NAME_WIRE_MAX + 1];
    enum dns_type type;
    struct lane *lane;
    struct link link;

    enum outcome outcome;
    struct buffer message;
    bool from_cache;
};

/* Writes to the eventfd `wake_fd` when it has look-ups to collect. NULL on failure. */
struct lane *lane_create(struct recipe *recipe, int wake_fd, struct fault *fault);

/* Look-ups that it has must still exist, and are not handed back. */
void lane_destroy(struct lane *lane);

/* Takes all of `lookups`. With `renew` it first replaces its context, and so forgets all it knew.
 */
void lane_give(struct lane *lane, struct list *lookups, bool renew);

/* Appends the look-ups that have ended. */
void lane_collect(struct lane *lane, struct list *ended);

/* When a server last sent it anything. */
usec lane_heard_at(const struct lane *lane);
