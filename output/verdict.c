#include "output/verdict.h"

static const struct {
    struct span name;
    enum policy policy;
    enum decision decision;
} reasons[REASON_COUNT] = {
    [REASON_NO_RECORDS] = {SPAN_INIT("no_records"), POLICY_UNRESTRICTED, DECISION_PERMIT},
    [REASON_NO_PROPERTY] = {SPAN_INIT("no_property"), POLICY_UNRESTRICTED, DECISION_PERMIT},
    [REASON_ISSUERS_NAMED] = {SPAN_INIT("issuers_named"), POLICY_RESTRICTED, DECISION_NONE},
    [REASON_ISSUER_LISTED] = {SPAN_INIT("issuer_listed"), POLICY_RESTRICTED, DECISION_PERMIT},
    [REASON_PARAMETER_NEEDED] = {SPAN_INIT("parameter_needed"), POLICY_RESTRICTED,
                                 DECISION_CONDITIONAL},
    [REASON_PARAMETER_MISMATCH] = {SPAN_INIT("parameter_mismatch"), POLICY_RESTRICTED,
                                   DECISION_DENY},
    [REASON_ISSUER_NOT_LISTED] = {SPAN_INIT("issuer_not_listed"), POLICY_RESTRICTED, DECISION_DENY},
    [REASON_NO_ISSUER] = {SPAN_INIT("no_issuer"), POLICY_FORBIDDEN, DECISION_DENY},
    [REASON_CRITICAL_TAG] = {SPAN_INIT("critical_tag"), POLICY_FORBIDDEN, DECISION_DENY},
    [REASON_TIMEOUT] = {SPAN_INIT("timeout"), POLICY_ERROR, DECISION_UNKNOWN},
    [REASON_SERVFAIL] = {SPAN_INIT("servfail"), POLICY_ERROR, DECISION_UNKNOWN},
    [REASON_REFUSED] = {SPAN_INIT("refused"), POLICY_ERROR, DECISION_UNKNOWN},
    [REASON_DNSSEC_BOGUS] = {SPAN_INIT("dnssec_bogus"), POLICY_ERROR, DECISION_UNKNOWN},
    [REASON_BAD_RESPONSE] = {SPAN_INIT("bad_response"), POLICY_ERROR, DECISION_UNKNOWN},
    [REASON_NETWORK] = {SPAN_INIT("network"), POLICY_ERROR, DECISION_UNKNOWN},
    [REASON_EMPTY] = {SPAN_INIT("empty"), POLICY_INVALID, DECISION_UNKNOWN},
    [REASON_BAD_EMAIL] = {SPAN_INIT("bad_email"), POLICY_INVALID, DECISION_UNKNOWN},
    [REASON_BAD_DOMAIN] = {SPAN_INIT("bad_domain"), POLICY_INVALID, DECISION_UNKNOWN},
    [REASON_BAD_IP] = {SPAN_INIT("bad_ip"), POLICY_INVALID, DECISION_UNKNOWN},
    [REASON_TOO_LONG] = {SPAN_INIT("too_long"), POLICY_INVALID, DECISION_UNKNOWN},
    [REASON_UNSUPPORTED] = {SPAN_INIT("unsupported"), POLICY_INVALID, DECISION_UNKNOWN},
};

enum policy reason_policy(enum reason reason)
{
    return reasons[reason].policy;
}

enum decision reason_decision(enum reason reason)
{
    return reasons[reason].decision;
}

struct span reason_name(enum reason reason)
{
    return reasons[reason].name;
}

enum reason reason_of_flaw(enum identifier_flaw flaw)
{
    static const enum reason by_flaw[] = {
        [FLAW_EMPTY] = REASON_EMPTY,           [FLAW_BAD_EMAIL] = REASON_BAD_EMAIL,
        [FLAW_BAD_DOMAIN] = REASON_BAD_DOMAIN, [FLAW_BAD_IP] = REASON_BAD_IP,
        [FLAW_TOO_LONG] = REASON_TOO_LONG,     [FLAW_UNSUPPORTED] = REASON_UNSUPPORTED,
    };
    return by_flaw[flaw];
}

struct span kind_name(enum identifier_kind kind)
{
    static const struct span names[KIND_COUNT] = {
        [KIND_EMAIL] = SPAN_INIT("email"),       [KIND_DOMAIN] = SPAN_INIT("domain"),
        [KIND_WILDCARD] = SPAN_INIT("wildcard"), [KIND_IP] = SPAN_INIT("ip"),
        [KIND_INVALID] = SPAN_INIT("invalid"),
    };
    return names[kind];
}

struct span policy_name(enum policy policy)
{
    static const struct span names[POLICY_COUNT] = {
        [POLICY_UNRESTRICTED] = SPAN_INIT("unrestricted"),
        [POLICY_RESTRICTED] = SPAN_INIT("restricted"),
        [POLICY_FORBIDDEN] = SPAN_INIT("forbidden"),
        [POLICY_ERROR] = SPAN_INIT("error"),
        [POLICY_INVALID] = SPAN_INIT("invalid"),
    };
    return names[policy];
}

struct span decision_name(enum decision decision)
{
    static const struct span names[DECISION_COUNT] = {
        [DECISION_PERMIT] = SPAN_INIT("permit"),
        [DECISION_CONDITIONAL] = SPAN_INIT("conditional"),
        [DECISION_UNKNOWN] = SPAN_INIT("unknown"),
        [DECISION_DENY] = SPAN_INIT("deny"),
    };
    return names[decision];
}

struct span dnssec_name(enum dnssec dnssec)
{
    static const struct span names[DNSSEC_COUNT] = {
        [DNSSEC_SECURE] = SPAN_INIT("secure"),
        [DNSSEC_INSECURE] = SPAN_INIT("insecure"),
        [DNSSEC_UNKNOWN] = SPAN_INIT("unknown"),
        [DNSSEC_BOGUS] = SPAN_INIT("bogus"),
    };
    return names[dnssec];
}
