/* One query to one server, and how it ended. */
#pragma once

#include "parsers/base/list.h"
#include "parsers/dns/query.h"
#include "scanner/dns/answer.h"
#include "scanner/dns/client/network.h"

enum ending {
    ENDED_REPLY,
    ENDED_TIMEOUT,
    ENDED_ERROR,
    ENDED_INTERRUPTED, /* Through no fault of this query, as when a connection closes. */
};

struct exchange_result {
    enum ending ending;
    struct network_error error; /* For ENDED_ERROR. */
    struct reply reply;         /* For ENDED_REPLY from a resolver. */
    struct span message;        /* For ENDED_REPLY over a socket. */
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

    /* Its carrier's. */
    usec sent_at;
    struct link link;
    void *carrier;
    struct matcher *matcher;
    uint16_t id;
};
