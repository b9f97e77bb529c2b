/* The result for one identifier. docs/output.md describes each field. */
#pragma once

#include <time.h>

#include "parsers/dns/caa.h"
#include "parsers/model/request.h"
#include "parsers/model/verdict.h"

/* What one remote perspective made of an identifier. */
struct perspective_verdict {
    const char *id;
    enum reason reason;
    bool corroborates;
    bool has_other_records; /* It did not fail, and they are not the primary's. */
    struct span records;
    time_t checked_at;
};

struct corroboration {
    const struct perspective_verdict *verdicts;
    size_t count; /* 0 if none was asked. */
    size_t agreed;
    bool has_quorum;
};

struct row {
    uint64_t number;
    struct span input;
    enum identifier_kind kind;
    struct span name;
    enum caa_tag property; /* TAG_UNKNOWN for none. */
    enum reason reason;    /* As the primary perspective has it; see row_reason(). */
    enum decision decision;
    struct span issuers; /* Split by spaces. */
    struct span owner;
    struct span alias;
    int rcode;
    enum dnssec dnssec;
    uint32_t ttl;
    struct span records; /* An RRset. */
    bool servers_differ;
    time_t checked_at;  /* 0 for none. */
    time_t valid_until; /* The same. */
    struct span detail;
    enum mail mail;
    struct corroboration corroboration;
    struct span name_servers; /* Split by spaces. */
    struct span operator_name;
    struct span server;
    const struct request *request;
    enum association association;
};

static inline bool row_lacks_quorum(const struct row *row)
{
    return row->corroboration.count > 0 && !row->corroboration.has_quorum;
}

/* The reason that the row gives. */
static inline enum reason row_reason(const struct row *row)
{
    return row_lacks_quorum(row) ? REASON_NOT_CORROBORATED : row->reason;
}
