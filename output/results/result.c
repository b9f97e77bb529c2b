#include "output/results/result.h"

#include "parsers/dns/caa.h"

static const struct span requests[REQUEST_OTHER] = {
    [REQUEST_SMIME] = SPAN_INIT("smime"),
    [REQUEST_TLS] = SPAN_INIT("tls"),
    [REQUEST_WILDCARD] = SPAN_INIT("wildcard"),
    [REQUEST_IP] = SPAN_INIT("ip"),
};

const struct vocabulary request_words = {requests, REQUEST_OTHER};

struct span result_request(struct span kind, struct span property)
{
    switch (vocabulary_find(&kind_words, kind)) {
    case KIND_EMAIL:
        return requests[REQUEST_SMIME];
    case KIND_WILDCARD: /* Its property changes with its records, and so cannot be the key. */
        return requests[REQUEST_WILDCARD];
    case KIND_IP:
    case KIND_PREFIX:
        return requests[REQUEST_IP];
    case KIND_DOMAIN:
        if (caa_tag_of(property) == TAG_ISSUEMAIL)
            return requests[REQUEST_SMIME];
        return caa_tag_of(property) == TAG_ISSUE ? requests[REQUEST_TLS] : property;
    default:
        return kind;
    }
}

bool result_is_invalid(const struct result *result)
{
    return span_equal(result->policy, policy_words.names[POLICY_INVALID]);
}

bool result_is_failure(const struct result *result)
{
    size_t policy = vocabulary_find(&policy_words, result->policy);
    return policy == POLICY_ERROR || (policy == POLICY_COUNT && result->records.size == 0);
}

bool result_is_uncorroborated(const struct result *result)
{
    return span_equal(result->reason, SPAN("not_corroborated"));
}
