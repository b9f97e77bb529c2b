/* Which issuers an RRset admits (RFC 8659 section 4, RFC 9495 section 4, RFC 8657). These are pure
 * functions: they do no I/O and allocate nothing. */
#pragma once

#include "parsers/dns/caa.h"
#include "parsers/model/request.h"
#include "parsers/model/verdict.h"

enum cert_type { CERT_SMIME, CERT_TLS };

struct verdict {
    enum reason reason;
    struct caa_record record; /* The one that decided, if one did. It points into the RRset. */
    struct span parameter;    /* The tag of the one that is needed or does not match. */
};

/* The property that governs an identifier. */
enum caa_tag policy_property(struct span rrset, enum identifier_kind kind, enum cert_type type);

/* `rrset` is the Relevant RRset, and is empty if there is none. */
struct verdict policy_evaluate(struct span rrset, enum caa_tag property,
                               const struct request *request);
