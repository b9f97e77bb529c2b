#include "scanner/dns/answer.h"

#include <errno.h>
#include <stdio.h>

#include "parsers/dns/protocol.h"

struct network_error_text network_error_text(struct network_error error)
{
    struct network_error_text result;
    snprintf(result.text, sizeof result.text, "%s%s",
             error.number == EKEYREJECTED ? "its certificate is not valid: "
             : error.number == EPROTO     ? "TLS failed: "
                                          : "",
             error.detail ? error.detail : strerror(error.number));
    return result;
}

static void put_cause(const struct answer *answer, struct buffer *out)
{
    const struct failure *failure = &answer->failure;
    switch (failure->reason) {
    case REASON_TIMEOUT:
        buffer_put_string(out, "no answer came in time");
        break;
    case REASON_SERVFAIL:
        buffer_put_string(out, "the resolver answered SERVFAIL");
        break;
    case REASON_REFUSED:
        buffer_printf(out, "the resolver %s",
                      answer->rcode == RCODE_REFUSED ? "answered REFUSED" : "filtered the answer");
        break;
    case REASON_DNSSEC_BOGUS:
        buffer_put_string(out, "the answer failed DNSSEC validation");
        break;
    case REASON_NETWORK:
        buffer_printf(out, "the resolver could not be reached (%s)",
                      network_error_text(failure->error).text);
        break;
    default:
        buffer_printf(out, "the reply %s", failure->problem);
    }
}

void answer_explain_failure(const struct answer *answer, struct span name, struct buffer *out)
{
    const struct failure *failure = &answer->failure;
    if (answer->cause.size > 0) {
        buffer_printf(out, "the look-up of %.*s %s: %.*s", SPAN_ARG(name),
                      failure->reason == REASON_EXCLUDED ? "was left out" : "failed",
                      SPAN_ARG(answer->cause));
        return;
    }
    buffer_printf(out, "the look-up of %.*s failed after %u %s: ", SPAN_ARG(name),
                  failure->attempts, failure->attempts == 1 ? "try" : "tries");
    put_cause(answer, out);
    if (extended_error_name(failure->extended_error))
        buffer_printf(out, " (Extended DNS Error %d: %s)", failure->extended_error,
                      extended_error_name(failure->extended_error));
}

/* A variant is this header, followed by the bytes of its spans. */
static const size_t variant_spans[] = {
    offsetof(struct answer, alias),         offsetof(struct answer, rrset),
    offsetof(struct answer, cause),         offsetof(struct answer, name_servers),
    offsetof(struct answer, operator_name), offsetof(struct answer, server),
};

struct variant_header {
    int failed;
    int rcode;
    enum reason reason;
    enum dnssec dnssec;
    uint32_t sizes[COUNT_OF(variant_spans)];
};

void answer_add_variant(struct buffer *variants, const struct answer *answer)
{
    struct variant_header header = {.failed = answer->failed,
                                    .rcode = answer->rcode,
                                    .reason = answer->failure.reason,
                                    .dnssec = answer->dnssec};
    size_t start = variants->size;
    buffer_put_bytes(variants, &header, sizeof header);
    for (size_t i = 0; i < COUNT_OF(variant_spans); i++) {
        const struct span *span = (const struct span *)((const char *)answer + variant_spans[i]);
        header.sizes[i] = (uint32_t)span->size;
        buffer_put(variants, *span);
    }
    memcpy(variants->data + start, &header, sizeof header);
}

bool answer_next_variant(struct span *variants, struct answer *answer)
{
    if (variants->size == 0)
        return false;
    struct variant_header header;
    memcpy(&header, variants->data, sizeof header);
    *variants = span_skip(*variants, sizeof header);
    *answer = (struct answer){.failed = header.failed,
                              .failure = {.reason = header.reason, .extended_error = EDE_NONE},
                              .rcode = header.rcode,
                              .dnssec = header.dnssec};
    for (size_t i = 0; i < COUNT_OF(variant_spans); i++) {
        struct span *span = (struct span *)((char *)answer + variant_spans[i]);
        *span = header.sizes[i] ? span_head(*variants, header.sizes[i]) : SPAN_NONE;
        *variants = span_skip(*variants, header.sizes[i]);
    }
    return true;
}
