/* Holds the replies without AD of one resolver, until a probe shows that it still validates.
 *
 * A resolver that has stopped validating passes on a forged answer just as it does an unsigned one.
 * So where validation is a must, such an answer counts only once the resolver has set AD on a probe
 * that was sent after it. One probe confirms a whole batch. */
#pragma once

#include "scanner/dns/client/network.h"

struct stub_query;

struct held_reply {
    struct stub_query *query;
    usec arrived_at;
    time_t wall_time;
    struct reply reply;
    char bytes[]; /* Of the reply's alias and RRset. */
};

/* A queue, oldest first. Zeroed, it is empty. */
struct unconfirmed {
    struct buffer replies;
    size_t oldest; /* An offset into `replies`. */
    size_t count;
};

void unconfirmed_free(struct unconfirmed *queue);

/* Copies a reply that has just arrived. */
void unconfirmed_add(struct unconfirmed *queue, struct stub_query *query, const struct reply *reply,
                     const struct network *network);

/* NULL if there is none. */
struct held_reply *unconfirmed_oldest(const struct unconfirmed *queue);

/* Removes the oldest reply if it arrived by `until`, and is NULL otherwise. The reply is valid
 * until the next unconfirmed_add(). */
const struct held_reply *unconfirmed_take(struct unconfirmed *queue, usec until);

/* How long the oldest reply has waited; 0 without any. */
usec unconfirmed_age(const struct unconfirmed *queue, usec now);

/* Whether the replies are worth a probe now. `is_busy` says that other names wait to be sent, so
 * that nothing is lost by letting a batch fill. */
bool unconfirmed_is_due(const struct unconfirmed *queue, bool is_busy, usec now);
