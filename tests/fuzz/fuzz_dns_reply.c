/* Any bytes as a DNS reply. What passes as an answer must hold an RRset that reads to its end. */
#include <stdlib.h>

#include "parsers/caa/findings.h"
#include "parsers/caa/text.h"
#include "parsers/dns/reply.h"
#include "parsers/dns/rrset.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct reply_parser parser = {0};
    struct buffer text = {0};
    struct reply reply = reply_parse(&parser, (struct span){(const char *)data, size});
    if (reply.kind == REPLY_ANSWER) {
        struct span rest = reply.rrset, rdata;
        while (rest.size > 0)
            if (!rrset_next(&rest, &rdata))
                abort();
        if (reply.rcode != RCODE_NOERROR && (reply.rcode != RCODE_NXDOMAIN || reply.rrset.size > 0))
            abort();
        caa_print_rrset(&text, reply.rrset);
        findings_of_rrset(reply.rrset);
    }
    buffer_free(&text);
    reply_parser_free(&parser);
    return 0;
}
