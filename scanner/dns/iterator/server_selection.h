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

struct server_tries {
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
struct tries {
    struct server_tries *items;
    size_t count;
    uint32_t sought; /* Two bits for each host: its A, and its AAAA. */
    unsigned pardons;
    bool trusts_glue; /* The hosts that have glue are not sought even when that fails. */
};

void tries_clear(struct tries *tries);

/* NULL if that server has not failed. */
struct server_tries *tries_find(const struct tries *tries, const struct server *server);
struct server_tries *tries_of(struct tries *tries, struct server *server);

/* What the attempt's end, or its being overdue, says of its server. */
struct server_tries *tries_note(struct tries *tries, struct zone *zone,
                                const struct attempt *attempt, enum server_error last_error,
                                bool is_new);

/* The question has been answered, so the queries that failed were lost. */
void tries_note_answer(struct tries *tries, struct dispatch *dispatch, struct zone *zone,
                       const struct server *server);

/* The attempts under way are heard no more. A server that was only overdue gets its tries back,
 * since nothing can now show whether it was slow or dead. */
void tries_forget_overdue(struct tries *tries);

/* With a server, ask that, from `not_before` on. With only a host, seek its address. With neither,
 * nothing is left to try. */
struct server_choice {
    struct server *server;
    usec not_before;
    struct name_server *host;
    bool wants_ipv6;
};

/* `only` is one of the zone's hosts, or NULL for any. */
struct server_choice tries_choose(const struct tries *tries, struct dispatch *dispatch,
                                  struct zone *zone, const struct servers *servers,
                                  const struct name_server *only);

void tries_note_sought(struct tries *tries, const struct zone *zone,
                       const struct server_choice *choice);

bool tries_is_gone(const struct server *server, const struct dns_operator *op);

enum retrial {
    REVIEW_OPEN,   /* It is too early to tell. */
    REVIEW_PARDON, /* Overload or an outage may have been the cause, so the tries are given back. */
    REVIEW_FINAL,
};

/* When nothing is left to try: whether the failures are the name's own. */
enum retrial tries_review(struct tries *tries, struct dispatch *dispatch, struct dns_operator *op);
