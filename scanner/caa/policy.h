/* Which issuers an RRset admits (RFC 8659 section 4, RFC 9495 section 4, RFC 8657). These are pure
 * functions: they do no I/O and allocate nothing. */
#pragma once

#include "output/row/verdict.h"
#include "parsers/caa/value.h"
#include "parsers/dns/caa.h"

enum cert_type { CERT_SMIME, CERT_TLS };

struct span_list {
    struct span *items;
    size_t count;
};

/* The CA on whose behalf records are judged. Nothing in it depends on case. */
struct issuer_profile {
    struct span_list names; /* Empty if there is no CA, and so no decision. */
    struct span_list ignored_parameters;
    struct span_list known_tags; /* With no items, those of enum caa_tag. */
};

/* What a CA is asked to issue under. Several parameters may have one tag, as an account may have
 * several URIs and a method several labels; any one of them may match. A value of
 * validationmethods is one label. */
struct request {
    const struct issuer_profile *issuer;
    const struct issue_parameter *parameters;
    size_t count;
};

bool request_supplies(const struct request *request, struct span tag);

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
