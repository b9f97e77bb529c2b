/* Parses a recursive resolver's reply into records, an absence or a failure. A reply counts as "no
 * records" only if it is NXDOMAIN or NODATA in the sense of RFC 2308. */
#pragma once

#include "parsers/base/buffer.h"
#include "parsers/dns/protocol.h"

enum reply_kind {
    REPLY_ANSWER,     /* Records, NODATA or NXDOMAIN. */
    REPLY_UNFINISHED, /* A CNAME chain with nothing at its end. Ask for `alias`. */
    REPLY_TRUNCATED,  /* Ask again over TCP. */
    REPLY_FORMERR,    /* Ask again without EDNS. */
    REPLY_SERVFAIL,
    REPLY_REFUSED, /* Also an answer that the resolver says it filtered. */
    REPLY_BAD,
};

struct reply {
    enum reply_kind kind;
    int rcode;           /* With the upper bits from EDNS. */
    int extended_error;  /* The most serious one, or EDE_NONE. */
    const char *problem; /* For REPLY_BAD: a static phrase that follows "the reply". */

    /* The rest is set for REPLY_ANSWER and REPLY_UNFINISHED. */
    bool authentic;       /* The AD bit. */
    bool authoritative;   /* The AA bit. */
    uint32_t longest_ttl; /* The greatest among the records that `ttl` is taken from. */
    bool lacks_soa;       /* It is an absence, without the SOA of a zone that holds the name. */
    uint32_t ttl;         /* The least on the CNAME chain, and of the records or their absence. */
    struct span alias;    /* The end of the CNAME chain as text; none without a chain. */
    struct span rrset;    /* Sorted and distinct, with CAA tags in lower case. See rrset.h. */
};

/* Memory that is reused from one reply to the next. Zeroed, it is ready. */
struct reply_parser {
    struct buffer records;
    struct buffer sorted;
    struct buffer rrset;
    struct buffer alias;
};

void reply_parser_free(struct reply_parser *parser);

/* Reads any bytes. The result lives until the next call. The caller has matched the reply's id
 * and question with its query. */
struct reply reply_parse(struct reply_parser *parser, struct span bytes);
