/* Classifies a name server's reply, and scrubs it of all that the server has no authority for. It
 * does no I/O. All names here are in wire format. */
#pragma once

#include "parsers/dns/message.h"
#include "parsers/dns/reply.h"

enum response_kind {
    RESPONSE_RECORDS,
    RESPONSE_ALIAS,          /* By CNAME or DNAME. */
    RESPONSE_ABSENCE,        /* NODATA or NXDOMAIN, with the SOA of a zone that is the server's. */
    RESPONSE_ABSENCE_NO_SOA, /* The same without such an SOA. */
    RESPONSE_REFERRAL,       /* Down, toward the name. */
    RESPONSE_TRUNCATED,
    RESPONSE_NO_EDNS, /* The server may answer a query without EDNS. */
    RESPONSE_ERROR,   /* REFUSED, SERVFAIL or the like, which may be transient. */
    RESPONSE_LAME,
    RESPONSE_MALFORMED,
};

struct response {
    enum response_kind kind;
    int rcode;
    bool lacks_aa;           /* Of records, an alias or an absence. */
    const char *problem;     /* If it is lame or damaged: a static phrase, to follow "the reply". */
    uint32_t ttl;            /* The least of what is taken. */
    struct wire_name target; /* Of an alias, or the zone that is referred to. */
    uint32_t signed_until;   /* When the first of its signatures expires, if it has a signer. */
    size_t signer_size;      /* Of the ancestor that claims to have signed it; or 0. */

    /* A new message, as a resolver would give it: one RRset or absence, with its signatures and
     * denials. For a referral it answers the DS question, and is empty if the reply had no proof.
     */
    struct span scrubbed_reply;

    /* Of a referral, or of NS records: an RRset whose sorted items are each a name server's name,
     * alone or followed by the bytes of an address. */
    struct span hosts;
};

/* A parked or misconfigured server gives such replies, but so do some load balancers. They count
 * only if no server of the zone gives a better one and none has failed. */
static inline bool response_is_last_resort(const struct response *response)
{
    return response->kind == RESPONSE_ABSENCE_NO_SOA ||
           (response->kind < RESPONSE_ABSENCE_NO_SOA && response->lacks_aa);
}

/* Memory that is reused from one reply to the next. Zeroed, it is ready. */
struct response_buffers {
    struct buffer scrubbed_reply, hosts, items;
};

void response_buffers_free(struct response_buffers *buffers);

/* `bytes` may be any, and come from a server of `zone` that was asked for `name`, which lies in it.
 * The spans of the result live until the next call, and must not be its arguments. */
void response_classify(struct response *response, struct response_buffers *buffers,
                       struct span bytes, struct span zone, struct span name, enum dns_type type);

/* Fills `out` so that two responses give equal bytes only if they say the same about the name. */
void response_summarise(const struct response *response, struct reply_parser *parser,
                        struct buffer *out);
