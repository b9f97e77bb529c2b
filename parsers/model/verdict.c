#include "parsers/model/verdict.h"

static const struct span kinds[KIND_COUNT] = {
    [KIND_EMAIL] = SPAN_INIT("email"),       [KIND_DOMAIN] = SPAN_INIT("domain"),
    [KIND_WILDCARD] = SPAN_INIT("wildcard"), [KIND_IP] = SPAN_INIT("ip"),
    [KIND_INVALID] = SPAN_INIT("invalid"),   [KIND_PREFIX] = SPAN_INIT("prefix"),
};

static const struct span policies[POLICY_COUNT] = {
    [POLICY_UNRESTRICTED] = SPAN_INIT("unrestricted"),
    [POLICY_RESTRICTED] = SPAN_INIT("restricted"),
    [POLICY_FORBIDDEN] = SPAN_INIT("forbidden"),
    [POLICY_ERROR] = SPAN_INIT("error"),
    [POLICY_INVALID] = SPAN_INIT("invalid"),
};

static const struct span decisions[DECISION_COUNT] = {
    [DECISION_PERMIT] = SPAN_INIT("permit"),
    [DECISION_CONDITIONAL] = SPAN_INIT("conditional"),
    [DECISION_UNKNOWN] = SPAN_INIT("unknown"),
    [DECISION_DENY] = SPAN_INIT("deny"),
};

static const struct span reasons[REASON_COUNT] = {
    [REASON_NO_RECORDS] = SPAN_INIT("no_records"),
    [REASON_NO_PROPERTY] = SPAN_INIT("no_property"),
    [REASON_ISSUERS_NAMED] = SPAN_INIT("issuers_named"),
    [REASON_ISSUER_LISTED] = SPAN_INIT("issuer_listed"),
    [REASON_PARAMETER_NEEDED] = SPAN_INIT("parameter_needed"),
    [REASON_PARAMETER_MISMATCH] = SPAN_INIT("parameter_mismatch"),
    [REASON_ISSUER_NOT_LISTED] = SPAN_INIT("issuer_not_listed"),
    [REASON_NO_ISSUER] = SPAN_INIT("no_issuer"),
    [REASON_CRITICAL_TAG] = SPAN_INIT("critical_tag"),
    [REASON_TIMEOUT] = SPAN_INIT("timeout"),
    [REASON_SERVFAIL] = SPAN_INIT("servfail"),
    [REASON_REFUSED] = SPAN_INIT("refused"),
    [REASON_DNSSEC_BOGUS] = SPAN_INIT("dnssec_bogus"),
    [REASON_BAD_RESPONSE] = SPAN_INIT("bad_response"),
    [REASON_NETWORK] = SPAN_INIT("network"),
    [REASON_EXCLUDED] = SPAN_INIT("excluded"),
    [REASON_EMPTY] = SPAN_INIT("empty"),
    [REASON_BAD_EMAIL] = SPAN_INIT("bad_email"),
    [REASON_BAD_DOMAIN] = SPAN_INIT("bad_domain"),
    [REASON_BAD_IP] = SPAN_INIT("bad_ip"),
    [REASON_TOO_LONG] = SPAN_INIT("too_long"),
    [REASON_UNSUPPORTED] = SPAN_INIT("unsupported"),
    [REASON_NOT_CORROBORATED] = SPAN_INIT("not_corroborated"),
};

static const struct span dnssec_statuses[DNSSEC_COUNT] = {
    [DNSSEC_SECURE] = SPAN_INIT("secure"),
    [DNSSEC_INSECURE] = SPAN_INIT("insecure"),
    [DNSSEC_UNKNOWN] = SPAN_INIT("unknown"),
    [DNSSEC_BOGUS] = SPAN_INIT("bogus"),
};

static const struct span statuses[STATUS_COUNT] = {
    [STATUS_FOUND] = SPAN_INIT("found"),       [STATUS_NONE] = SPAN_INIT("none"),
    [STATUS_INSECURE] = SPAN_INIT("insecure"), [STATUS_ERROR] = SPAN_INIT("error"),
    [STATUS_INVALID] = SPAN_INIT("invalid"),
};

static const struct span mails[MAIL_COUNT] = {
    [MAIL_MX] = SPAN_INIT("mx"),
    [MAIL_NULL_MX] = SPAN_INIT("null_mx"),
    [MAIL_NONE] = SPAN_INIT("none"),
    [MAIL_ERROR] = SPAN_INIT("error"),
};

static const struct span associations[ASSOCIATION_COUNT] = {
    [ASSOCIATION_MATCH] = SPAN_INIT("match"),       [ASSOCIATION_NONE] = SPAN_INIT("none"),
    [ASSOCIATION_INSECURE] = SPAN_INIT("insecure"), [ASSOCIATION_ERROR] = SPAN_INIT("error"),
    [ASSOCIATION_MISMATCH] = SPAN_INIT("mismatch"), [ASSOCIATION_EXPIRED] = SPAN_INIT("expired"),
    [ASSOCIATION_REVOKED] = SPAN_INIT("revoked"),
};

const struct vocabulary association_words = {associations, ASSOCIATION_COUNT};
const struct vocabulary mail_words = {mails, MAIL_COUNT};
const struct vocabulary kind_words = {kinds, KIND_COUNT};
const struct vocabulary policy_words = {policies, POLICY_COUNT};
const struct vocabulary decision_words = {decisions, DECISION_COUNT};
const struct vocabulary reason_words = {reasons, REASON_COUNT};
const struct vocabulary dnssec_words = {dnssec_statuses, DNSSEC_COUNT};
const struct vocabulary status_words = {statuses, STATUS_COUNT};

enum policy reason_policy(enum reason reason)
{
    if (reason <= REASON_NO_PROPERTY)
        return POLICY_UNRESTRICTED;
    if (reason <= REASON_ISSUER_NOT_LISTED)
        return POLICY_RESTRICTED;
    if (reason <= REASON_CRITICAL_TAG)
        return POLICY_FORBIDDEN;
    return reason <= REASON_EXCLUDED ? POLICY_ERROR : POLICY_INVALID;
}

enum decision reason_decision(enum reason reason)
{
    switch (reason) {
    case REASON_NO_RECORDS:
    case REASON_NO_PROPERTY:
    case REASON_ISSUER_LISTED:
        return DECISION_PERMIT;
    case REASON_PARAMETER_NEEDED:
        return DECISION_CONDITIONAL;
    case REASON_PARAMETER_MISMATCH:
    case REASON_ISSUER_NOT_LISTED:
    case REASON_NO_ISSUER:
    case REASON_CRITICAL_TAG:
        return DECISION_DENY;
    default:
        return DECISION_UNKNOWN;
    }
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
