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
