#include "parsers/identifier/parse.h"

#include "parsers/identifier/address.h"
#include "parsers/identifier/domain.h"
#include "parsers/identifier/host.h"
#include "parsers/identifier/mailbox.h"

/* Sets the fields that a reader leaves alone when it succeeds. False if there is nothing to read.
 */
static bool begin(struct identifier *identifier, struct span text)
{
    identifier->kind = KIND_DOMAIN;
    identifier->flaw = FLAW_NONE;
    identifier->problem = NULL;
    identifier->local_part = SPAN_NONE;
    if (text.size == 0)
        identifier_reject(identifier, FLAW_EMPTY, "the identifier is empty");
    else if (text.size > RECORD_MAX)
        identifier_reject(identifier, FLAW_TOO_LONG, "the identifier is longer than 64 KiB");
    return identifier->flaw == FLAW_NONE;
}

void identifier_parse(struct identifier *identifier, struct span text)
{
    text = text_trim(text);
    if (!begin(identifier, text))
        return;

    struct ip_address address;
    if (span_has(text, '@')) {
        if (mailbox_read_ascii(identifier, text))
            return;
        if (host_is_url(text))
            host_read(identifier, text);
        else
            mailbox_read(identifier, text);
    } else if (ascii_is_digit(text.data[0]) && address_parse(&address, text)) {
        address_identify(identifier, &address);
    } else if (!domain_read_ascii(identifier, text)) {
        if (span_starts_with_nocase(text, SPAN("mailto:")))
            mailbox_read(identifier, text);
        else
            host_read(identifier, text);
    }
}

static void read_octets(struct identifier *identifier, struct span octets)
{
    struct ip_address address = {.size = octets.size};
    if (octets.size != IPV4_SIZE && octets.size != IPV6_SIZE) {
        identifier_reject(identifier, FLAW_BAD_IP, "an IP address has 4 or 16 bytes");
        return;
    }
    memcpy(address.bytes, octets.data, octets.size);
    address_identify(identifier, &address);
}

void identifier_parse_exact(struct identifier *identifier, enum identifier_kind kind,
                            struct span text)
{
    if (!begin(identifier, text))
        return;
    if (kind == KIND_IP)
        read_octets(identifier, text);
    else if (span_ends_with(text, SPAN(".")))
        identifier_reject(identifier, kind == KIND_EMAIL ? FLAW_BAD_EMAIL : FLAW_BAD_DOMAIN,
                          "a name in a certificate has no final dot");
    else if (kind == KIND_EMAIL)
        mailbox_read_bare(identifier, text);
    else if (!text_is_ascii(text)) /* RFC 5280 section 7.2 */
        identifier_reject(identifier, FLAW_BAD_DOMAIN,
                          "a domain in a certificate must be written in A-labels");
    else
        host_read_name(identifier, text);
}
