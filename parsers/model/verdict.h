/* The words of a verdict. They are part of the product's interface: add, never rename. */
#pragma once

#include "parsers/base/vocabulary.h"
#include "parsers/identifier/identifier.h"

enum policy {
    POLICY_UNRESTRICTED,
    POLICY_RESTRICTED,
    POLICY_FORBIDDEN,
    POLICY_ERROR,
    POLICY_INVALID,
    POLICY_COUNT,
};

/* From best to worst. DECISION_NONE is for a scan without --issuer. */
enum decision {
    DECISION_NONE,
    DECISION_PERMIT,
    DECISION_CONDITIONAL,
    DECISION_UNKNOWN,
    DECISION_DENY,
    DECISION_COUNT,
};

/* The reason fixes both the policy and the decision. These are in the order of their policies. */
enum reason {
    REASON_NO_RECORDS,
    REASON_NO_PROPERTY,
    REASON_ISSUERS_NAMED,
    REASON_ISSUER_LISTED,
    REASON_PARAMETER_NEEDED,
    REASON_PARAMETER_MISMATCH,
    REASON_ISSUER_NOT_LISTED,
    REASON_NO_ISSUER,
    REASON_CRITICAL_TAG,
    REASON_TIMEOUT,
    REASON_SERVFAIL,
    REASON_REFUSED,
    REASON_DNSSEC_BOGUS,
    REASON_BAD_RESPONSE,
    REASON_NETWORK,
    REASON_EXCLUDED,
    REASON_EMPTY,
    REASON_BAD_EMAIL,
    REASON_BAD_DOMAIN,
    REASON_BAD_IP,
    REASON_TOO_LONG,
    REASON_UNSUPPORTED,
    REASON_NOT_CORROBORATED, /* Stands in for another, and so has no policy of its own. */
    REASON_COUNT,
};

/* From best to worst: a climb has the worst status of its answers. */
enum dnssec {
    DNSSEC_NONE,
    DNSSEC_SECURE,
    DNSSEC_INSECURE,
    DNSSEC_UNKNOWN,
    DNSSEC_BOGUS,
    DNSSEC_COUNT
};

/* Of an SMIMEA look-up. */
enum status {
    STATUS_FOUND,
    STATUS_NONE,
    STATUS_INSECURE,
    STATUS_ERROR,
    STATUS_INVALID,
    STATUS_COUNT
};

/* Whether a domain takes mail. MAIL_UNASKED has no word. */
enum mail { MAIL_UNASKED, MAIL_MX, MAIL_NULL_MX, MAIL_NONE, MAIL_ERROR, MAIL_COUNT };

/* Whether an address's SMIMEA records match a certificate. From best to worst. */
enum association {
    ASSOCIATION_UNASKED,
    ASSOCIATION_MATCH,
    ASSOCIATION_NONE,
    ASSOCIATION_INSECURE,
    ASSOCIATION_ERROR,
    ASSOCIATION_MISMATCH,
    ASSOCIATION_EXPIRED,
    ASSOCIATION_REVOKED,
    ASSOCIATION_COUNT,
};

enum policy reason_policy(enum reason reason);

/* The decision for a CA that gave its name. */
enum decision reason_decision(enum reason reason);

enum reason reason_of_flaw(enum identifier_flaw flaw);

/* The words of one of these enumerations, by value. Each ends in a NUL that its size leaves out.
 * DECISION_NONE and DNSSEC_NONE have none. */
extern const struct vocabulary kind_words, policy_words, decision_words, reason_words, dnssec_words,
    status_words, mail_words, association_words;
