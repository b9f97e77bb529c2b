/* One question at one zone: which server to ask next, and when all of them have failed it. */
#pragma once

#include "scanner/dns/iterator/dispatch.h"
#include "scanner/dns/iterator/zones.h"

/* How a server last failed. */
enum server_error {
    SERVER_OK, /* It is only to be asked in another way. */
    SERVER_TIMEOUT,
    SERVER_UNREACHABLE,
    SERVER_RCODE,
    SERVER_LAME,
    SERVER_MALFORMED,
    SERVER_DOUBTFUL,
    SERVER_BOGUS,
};

struct tried_server {
    struct server *server; /* Held. */
    enum server_error last_error;
    int code;            /* An rcode, or an errno value. */
    const char *problem; /* As in a response. */
    unsigned count;      /* Of the failures that are held against the name. */
    unsigned lost;       /* Of those that an answer would show to be losses. */
    unsigned fallbacks;
    usec first_sent_at, sent_at, failed_at;
    bool over_tcp, without_edns;
    bool has_timed_out;
};

/* Zeroed, nothing has been tried. */
struct server_selection {
    struct tried_server *items;
    size_t count;
    uint32_t sought; /* Two bits for each host: its A, and its AAAA. */
    unsigned restarts;
    bool trusts_glue; /* The hosts that have glue are not sought even when that fails. */
};

void selection_clear(struct server_selection *selection);

/* NULL if that server has not failed. */
struct tried_server *selection_find(const struct server_selection *selection,
                                    const struct server *server);
struct tried_server *selection_entry(struct server_selection *selection, struct server *server);

/* What the attempt's end, or its being overdue, says of its server. */
struct tried_server *selection_note_failure(struct server_selection *selection, struct zone *zone,
                                            const struct attempt *attempt,
                                            enum server_error last_error, bool is_new);

/* The question has been answered, so the queries that failed were lost. */
void selection_note_answer(struct server_selection *selection, struct dispatch *dispatch,
                           struct zone *zone, const struct server *server);

/* The attempts under way are heard no more. A server that was only overdue gets its tries back,
 * since nothing can now show whether it was slow or dead. */
void selection_forget_overdue(struct server_selection *selection);

/* With a server, ask that, from `not_before` on. With only a host, seek its address. With neither,
 * nothing is left to try. */
struct server_choice {
    struct server *server;
    usec not_before;
    struct name_server *host;
    bool wants_ipv6;
};

/* `only` is one of the zone's hosts, or NULL for any. */
struct server_choice selection_choose(const struct server_selection *selection,
                                      struct dispatch *dispatch, struct zone *zone,
                                      const struct servers *servers,
                                      const struct name_server *only);

void selection_note_sought(struct server_selection *selection, const struct zone *zone,
                           const struct server_choice *choice);

bool server_is_down(const struct server *server, const struct dns_operator *op);

enum failure_review {
    REVIEW_PENDING, /* It is too early to tell. */
    REVIEW_RETRY, /* Overload or an outage may have been the cause, so the tries are given back. */
    REVIEW_FINAL,
};

/* When nothing is left to try: whether the failures are the name's own. */
enum failure_review selection_review(struct server_selection *selection, struct dispatch *dispatch,
                                     struct dns_operator *op);
