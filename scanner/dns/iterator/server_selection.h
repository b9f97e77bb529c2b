/* Server selection for one question at one zone: which address to ask next, and when to give up. */
#pragma once

#include "scanner/dns/iterator/dispatch.h"
#include "scanner/dns/iterator/zones.h"

enum server_error {
    SERVER_OK, /* It has not failed, and is only to be asked in another way. */
    SERVER_TIMEOUT,
    SERVER_UNREACHABLE,
    SERVER_RCODE,
    SERVER_LAME,
    SERVER_MALFORMED,
    SERVER_LAST_RESORT, /* See response_is_last_resort(). */
    SERVER_BOGUS,
};

/* A server that was asked the question, and has not given an answer. */
struct tried_server {
    struct server *server; /* Held. */
    enum server_error last_error;
    int rcode;           /* Of its last reply, or RCODE_NONE. */
    int error;           /* The errno value, if it was unreachable. */
    const char *problem; /* As in struct response. */
    unsigned count;      /* Of the failures that count against --tries. */
    unsigned lost;       /* Of the failures that a later answer would show to be packet loss. */
    unsigned interruptions;
    usec first_sent_at, sent_at, failed_at;
    usec truncated_at;           /* When the last query was sent that got TC over UDP; or 0. */
    bool over_tcp, without_edns; /* How it is to be asked next. */
    bool has_timed_out;
    bool gave_last_resort; /* Even if that reply then proved bogus. */
};

/* Zeroed, nothing has been tried. */
struct server_selection {
    struct tried_server *items;
    size_t count;
    unsigned restarts;
    struct server_list
        answered; /* Under --all-servers, where an answer does not end the question. */

    /* The addresses that were looked up for this question. They serve it even after they expire,
     * since it may wait in a rate queue for longer than their TTL. */
    struct address_subquery {
        struct subquery *subquery; /* Held. NULL if it could not be started. */
        size_t host;               /* An index into the NS set. */
        bool is_ipv6;
    } * subqueries;
    size_t subquery_count;
};

void selection_clear(struct server_selection *selection);

/* The first gives NULL for a server that has no entry, and the second adds one. */
struct tried_server *selection_find(const struct server_selection *selection,
                                    const struct server *server);
struct tried_server *selection_entry(struct server_selection *selection, struct server *server);

/* The attempt has failed or is overdue. With `is_new` that counts as a try. */
struct tried_server *selection_note_failure(struct server_selection *selection, struct zone *zone,
                                            const struct attempt *attempt, enum server_error error,
                                            bool is_new);

/* The attempt has been answered, so the queries that failed before it were lost. */
void selection_note_answer(struct server_selection *selection, struct zone *zone,
                           const struct attempt *attempt);

/* Call it when outstanding attempts are detached. A server that was only overdue gets its tries
 * back, since nothing can now show whether it was slow or dead. */
void selection_forget_overdue(struct server_selection *selection);

/* With a server, ask that, from `not_before` on. With only a host, look up its address. With
 * neither, nothing is left to try. */
struct server_choice {
    struct server *server;
    usec not_before;
    struct name_server *host;
    bool wants_ipv6;
};

/* `only` is one of the zone's hosts, or NULL for any. Of a host that is among `answered`, it
 * chooses only the other addresses of that family. */
struct server_choice selection_choose(const struct server_selection *selection,
                                      struct dispatch *dispatch, struct zone *zone,
                                      const struct servers *servers,
                                      const struct name_server *only);

/* Notes the subquery, or NULL, for a choice without a server. Other look-ups at the zone see it. */
void selection_add_subquery(struct server_selection *selection, const struct zone *zone,
                            const struct server_choice *choice, struct subquery *subquery);
bool selection_ends_with_subquery(const struct server_selection *selection,
                                  const struct subquery *subquery);
void selection_drop_last_subquery(struct server_selection *selection);

/* What is known of one name server's addresses. */
struct host_addresses {
    const struct subquery *subqueries[2]; /* For A and AAAA, or NULL. */
    bool is_looked_up[2];                 /* To do that again would be of no use. */
    size_t count;
    size_t preferred; /* Those after so many are glue from the parent of the host's own zone. */
    struct server *items[6 * ADDRESSES_PER_FAMILY_MAX];
};

/* Takes the glue, this question's subqueries, and those of others that are unexpired at `time`. */
void selection_addresses(const struct server_selection *selection, const struct zone *zone,
                         const struct name_server *host, usec time, struct host_addresses *found);

/* Whether every server of the zone has given a last-resort reply, and so none has failed. */
bool selection_all_replied(const struct server_selection *selection,
                           const struct dispatch *dispatch, const struct zone *zone);

/* Whether a server that failed the question has replied to it, or answers other questions. */
bool selection_has_live_server(const struct server_selection *selection);

/* Whether it has stopped answering for longer than --server-wait. */
bool server_is_down(const struct server *server, const struct dns_operator *op);

enum failure_review {
    REVIEW_PENDING, /* It is too early to tell. */
    REVIEW_RETRY, /* Overload or an outage may have been the cause, so the tries are given back. */
    REVIEW_FINAL,
};

/* Call it when nothing is left to try. Decides whether the failures belong to the name. */
enum failure_review selection_review(struct server_selection *selection, struct dispatch *dispatch,
                                     struct dns_operator *op);
