/* The result of one look-up, from either engine: records, their absence, or a failure. */
#pragma once

#include <time.h>

#include "parsers/base/buffer.h"
#include "parsers/model/verdict.h"

/* Why a query could not be delivered. */
struct network_error {
    int number;         /* An errno value. EKEYREJECTED is for a server's certificate. */
    const char *detail; /* A static phrase that says more, or NULL. */
};

struct network_error_text {
    char text[160];
};
struct network_error_text network_error_text(struct network_error error);

struct failure {
    enum reason reason; /* One of those of POLICY_ERROR. */
    int16_t extended_error;
    uint16_t attempts;
    struct network_error error; /* For REASON_NETWORK. */
    const char *problem;        /* For REASON_BAD_RESPONSE: as in struct reply. */
};

struct answer {
    bool failed;
    struct failure failure;
    int rcode;
    enum dnssec dnssec;
    time_t arrived_at;

    /* As in struct reply. Of these, a failure can have only the alias. */
    uint32_t ttl;
    struct span alias;
    struct span rrset;

    /* From the iterator alone, and otherwise empty. */
    struct span cause;        /* Of a failure: the zone, its servers, and what each said. */
    struct span trace;        /* The way from the root, a step on each line. */
    struct span name_servers; /* Of the name's zone: sorted, with spaces between them. */
    struct span operator_name;
    struct span server; /* The address that answered, or failed last. */
    bool servers_differ;
    uint16_t packets;     /* Queries sent; 0 from the cache and under --all-servers. */
    struct span variants; /* Under --all-servers: the different answers of other servers. */
};

/* Appends a sentence that says why the look-up of `name` failed. */
void answer_explain_failure(const struct answer *answer, struct span name, struct buffer *out);

/* Appends an answer to a list of variants, without its TTL, time, trace and own variants. */
void answer_add_variant(struct buffer *variants, const struct answer *answer);

/* Takes the first answer off a list of variants, and points into that list. False at the end. */
bool answer_next_variant(struct span *variants, struct answer *answer);
