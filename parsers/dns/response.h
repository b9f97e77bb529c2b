/* Sorts a name server's reply into a few kinds, and takes from it what that server may say. It does
 * no I/O. All names here are in wire format. */
#pragma once

#include "parsers/dns/message.h"
#include "parsers/dns/reply.h"

enum response_kind {
    RESPONSE_RECORDS,
    RESPONSE_ALIAS,    /* By CNAME or DNAME. */
    RESPONSE_ABSENCE,  /* NODATA or NXDOMAIN, with the SOA of a zone that is the server's. */
    RESPONSE_DOUBTFUL, /* The same without such an SOA. It counts if no server does better. */
    RESPONSE_REFERRAL, /* Down, toward the name. */
    RESPONSE_TRUNCATED,
    RESPONSE_NO_EDNS, /* It may do better without. */
    RESPONSE_ERROR,   /* REFUSED, SERVFAIL or the like, which may pass. */
    RESPONSE_LAME,
    RESPONSE_MALFORMED,
};

struct response {
    enum response_kind kind;
    int rcode;
    const char *problem;     /* If it is lame or damaged: a static phrase, to follow "the reply". */
    uint32_t ttl;            /* The least of what is taken. */
    struct wire_name target; /* Of an alias, or the zone that is referred to. */
    uint32_t signed_until;   /* When the first of its signatures expires, if it has a signer. */
    size_t signer_size;      /* Of the ancestor that claims to have signed it; or 0. */

    /* A message of its own, as a resolver would give it, with one RRset or absence and what would
     * prove that. For a referral it is about the DS, and has no records if the reply had none. */
    struct span scrubbed_reply;

    /* Of a referral, or of NS records: an RRset whose sorted items are each a name server's name,
     * alone or followed by the bytes of an address. */
    struct span hosts;
};

/* Memory that classifier uses again and again. Zeroed, it is ready. */
struct response_buffers {
    struct buffer scrubbed_reply, hosts, items;
};

void response_buffers_free(struct response_buffers *buffers);

/* `bytes` may be any, and come from a server of `zone` that was asked for `name`, which lies in it.
 * The spans of the result live until the next call, and must not be its arguments. */
void response_classify(struct response *response, struct response_buffers *buffers,
                       struct span bytes, struct span zone, struct span name, enum dns_type type);

/* Makes `out` bytes that are equal for two responses just if those say the same of the name. */
void response_summarise(const struct response *response, struct reply_parser *parser,
                        struct buffer *out);
