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
    OUTCOME_INTERRUPTED, /* It may be sent again at no cost, as when a connection closes. */
};

struct exchange_result {
    enum exchange_outcome outcome;
    struct network_error error; /* For OUTCOME_ERROR. */
    struct reply reply;         /* For OUTCOME_REPLY from a resolver. */
    struct span message;        /* For OUTCOME_REPLY over a socket. */
};

/* The caller keeps it and its name in place until it has ended. */
struct exchange {
    struct question question;
    bool without_edns;
    bool checking_disabled;
    bool bypasses_cache; /* Adds an EDNS option, so that the query misses a packet cache. */
    bool over_tcp;
    bool to_authority; /* Sets DO and clears RD. The reply is handed over unparsed. */

    /* Called once, on the loop's thread, and never from send(). It must not send. */
    void (*ended)(struct exchange *exchange, const struct exchange_result *result);

    /* Private to the channel. */
    usec sent_at;
    struct link link;
    void *channel;
    struct query_table *table;
    uint16_t id;
};
