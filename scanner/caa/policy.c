#include "scanner/caa/policy.h"

enum caa_tag policy_property(struct span rrset, enum identifier_kind kind, enum cert_type type)
{
    if (kind_is_reverse(kind))
        return TAG_IP;
    if (kind == KIND_EMAIL || (kind == KIND_DOMAIN && type == CERT_SMIME))
        return TAG_ISSUEMAIL;
    struct caa_record record;
    while (kind == KIND_WILDCARD && caa_next(&rrset, &record))
        if (caa_tag_of(record.tag) == TAG_ISSUEWILD)
            return TAG_ISSUEWILD;
    return TAG_ISSUE;
}

/* Ballot SC-098 gives each ACME method a second label, after its section of the Baseline
 * Requirements. ca-tbr-7 covers more than dns-01, so it does not meet that label. */
static bool method_meets(struct span used, struct span listed)
{
    static const struct {
        const char *acme, *baseline;
        bool is_same_method;
    } labels[] = {
        {.acme = "dns-01", .baseline = "ca-tbr-7"},
        {.acme = "http-01", .baseline = "ca-tbr-19", .is_same_method = true},
        {.acme = "tls-alpn-01", .baseline = "ca-tbr-20", .is_same_method = true},
        {.acme = "dns-account-01", .baseline = "ca-tbr-21", .is_same_method = true},
    };
    for (size_t i = 0; i < COUNT_OF(labels); i++)
        if ((span_is(used, labels[i].acme) && span_is(listed, labels[i].baseline)) ||
            (labels[i].is_same_method && span_is(used, labels[i].baseline) &&
             span_is(listed, labels[i].acme)))
            return true;
    return span_equal(used, listed);
}

static bool admits(const struct issue_parameter *parameter, struct span supplied)
{
    if (!span_equal_nocase(parameter->tag, PARAMETER_METHODS))
        return span_equal(supplied, parameter->value);
    struct span methods = parameter->value, method;
    while (span_split(&methods, ',', &method))
        if (method_meets(supplied, method))
            return true;
    return false;
}

static bool satisfies(const struct request *request, const struct issue_parameter *parameter)
{
    for (size_t i = 0; i < request->count; i++)
        if (span_equal_nocase(request->parameters[i].tag, parameter->tag) &&
            admits(parameter, request->parameters[i].value))
            return true;
    return false;
}

static struct verdict evaluate_parameters(const struct issue_value *value,
                                          const struct request *request)
{
    if (issue_is_unsatisfiable(value))
        return (struct verdict){.reason = REASON_PARAMETER_MISMATCH};
    struct verdict verdict = {.reason = REASON_ISSUER_LISTED};
    struct issue_parameter parameter;
    for (struct span rest = value->parameters; issue_next_parameter(&rest, &parameter);) {
        bool supplied = request_supplies(request, parameter.tag);
        if (supplied && !satisfies(request, &parameter))
            return (struct verdict){.reason = REASON_PARAMETER_MISMATCH,
                                    .parameter = parameter.tag};
        if (!supplied && !span_list_has(&request->issuer->ignored_parameters, parameter.tag))
            verdict =
                (struct verdict){.reason = REASON_PARAMETER_NEEDED, .parameter = parameter.tag};
    }
    return verdict;
}

static struct verdict evaluate_value(struct span text, const struct request *request)
{
    struct issue_value value;
    if (!issue_value_parse(&value, text) || value.issuer.size == 0)
        return (struct verdict){.reason = REASON_NO_ISSUER};
    if (request->issuer->names.count == 0)
        return (struct verdict){.reason = REASON_ISSUERS_NAMED};
    if (!span_list_has(&request->issuer->names, value.issuer))
        return (struct verdict){.reason = REASON_ISSUER_NOT_LISTED};
    return evaluate_parameters(&value, request);
}

static bool understands(const struct issuer_profile *issuer, struct span tag)
{
    return issuer->known_tags.items ? span_list_has(&issuer->known_tags, tag)
                                    : caa_tag_of(tag) != TAG_UNKNOWN;
}

struct verdict policy_evaluate(struct span rrset, enum caa_tag property,
                               const struct request *request)
{
    struct verdict best = {.reason = rrset.size > 0 ? REASON_NO_PROPERTY : REASON_NO_RECORDS};
    struct caa_record record;
    while (caa_next(&rrset, &record)) {
        if (record.flags & CAA_CRITICAL && !understands(request->issuer, record.tag))
            return (struct verdict){.reason = REASON_CRITICAL_TAG, .record = record};
        if (!span_equal(record.tag, caa_tag_name(property)))
            continue;
        /* Grants add up, and the reasons that a record can give are declared from best to worst. */
        struct verdict verdict = evaluate_value(record.value, request);
        verdict.record = record;
        if (best.reason == REASON_NO_PROPERTY || verdict.reason < best.reason)
            best = verdict;
    }
    return best;
}
