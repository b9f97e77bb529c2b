/* One query to one server, and how it ended. */
#pragma once

#include "parsers/base/list.h"
#include "parsers/dns/query.h"
#include "scanner/dns/answer.h"
#include "scanner/dns/client/network.h"

enum exchange_outcome {
    OUTCOME_REPLY,
    OUTCOME_TIMEOUT,
    OUTCOME_ERROR,
    OUTCOME_INTERRUPTED, /* Through no fault of this query, as when a connection closes. */
};

struct exchange_result {
    enum exchange_outcome outcome;
    struct network_error error; /* For OUTCOME_ERROR. */
    struct reply reply;         /* For OUTCOME_REPLY from a resolver. */
    struct span message;        /* For OUTCOME_REPLY over a socket. */
};

/* One attempt. It and its name stay in place until it has ended. */
struct exchange {
    struct question question;
    bool without_edns;
    bool checking_disabled;
    bool reworded; /* So that no cache of whole packets knows it. */
    bool over_tcp;
    bool to_authority; /* It wants signatures and no recursion, and its reply is left unread. */

    /* Called once, on the loop's thread, and never from send(). It must not send. */
    void (*ended)(struct exchange *exchange, const struct exchange_result *result);

    /* Its channel's. */
    usec sent_at;
    struct link link;
    void *channel;
    struct query_table *table;
    uint16_t id;
};
