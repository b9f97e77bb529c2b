/* Any bytes as a name server's reply to the question in them. The first, which is part of the id,
 * says how many labels of that name lie below the server's zone. */
#include <stdlib.h>

#include "parsers/dns/response.h"
#include "parsers/dns/rrset.h"
#include "parsers/dns/types.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void check_owners(struct span scrubbed_reply, struct span zone)
{
    struct dns_message message;
    struct wire_name owner;
    require(message_read(&message, scrubbed_reply) && message.additional.count == 0);
    require(wire_name_within(wire_name_span(&message.name), zone));
    struct dns_section sections[] = {message.answer, message.authority};
    for (size_t i = 0; i < COUNT_OF(sections); i++)
        for (struct dns_record record; section_next(&sections[i], &record);)
            require(message_name(&message, record.owner, &owner) &&
                    wire_name_within(wire_name_span(&owner), zone));
}

static void check_hosts(struct span hosts, struct span zone)
{
    require(hosts.size > 0);
    for (struct span item; hosts.size > 0;) {
        require(rrset_next(&hosts, &item));
        struct cursor in = cursor_over(item);
        struct wire_name host;
        wire_name_read(&host, &in, item);
        require(cursor_ok(&in));
        require(in.rest.size == 0 || ((in.rest.size == 4 || in.rest.size == 16) &&
                                      wire_name_within(wire_name_span(&host), zone)));
    }
}

static enum response_kind without_doubt(enum response_kind kind)
{
    return kind == RESPONSE_ABSENCE_NO_SOA ? RESPONSE_ABSENCE : kind;
}

/* A look-up keeps only the scrubbed reply, and sorts that again as if the root had sent it. */
static void check_again(const struct response *first, struct span name, enum dns_type type)
{
    struct response_buffers buffers = {0};
    struct reply_parser parser = {0};
    struct response again;
    response_classify(&again, &buffers, first->scrubbed_reply, WIRE_ROOT, name, type);
    require(without_doubt(again.kind) == without_doubt(first->kind) && again.rcode == first->rcode);
    if (first->kind == RESPONSE_ALIAS) {
        require(span_equal(wire_name_span(&again.target), wire_name_span(&first->target)));
    } else {
        struct reply reply = reply_parse(&parser, first->scrubbed_reply);
        require(reply.kind == REPLY_ANSWER &&
                (reply.rrset.size > 0) == (first->kind == RESPONSE_RECORDS));
    }
    reply_parser_free(&parser);
    response_buffers_free(&buffers);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const enum dns_type asked[] = {TYPE_CAA, TYPE_SMIMEA, TYPE_MX, TYPE_A,     TYPE_AAAA,
                                          TYPE_NS,  TYPE_SOA,    TYPE_DS, TYPE_DNSKEY};
    struct span bytes = {(const char *)data, size};
    struct dns_message message;
    bool has_question = message_read(&message, bytes) && message.name.size > 0;
    struct span name = has_question ? wire_name_span(&message.name) : SPAN("\1a\3tld\0"),
                zone = name;
    enum dns_type type = TYPE_CAA;
    for (size_t i = 0; i < COUNT_OF(asked); i++)
        type = message.type == asked[i] ? asked[i] : type;
    for (unsigned i = 0; size > 0 && i < data[0] && zone.size > WIRE_ROOT.size; i++)
        zone = wire_name_parent(zone);

    struct response_buffers buffers = {0};
    struct response response;
    response_classify(&response, &buffers, bytes, zone, name, type);
    require((response.kind >= RESPONSE_LAME) == (response.problem != NULL));
    if (response.kind <= RESPONSE_REFERRAL) {
        check_owners(response.scrubbed_reply, zone);
        require(response.signer_size <= name.size);
    }
    if (response.kind == RESPONSE_REFERRAL) {
        require(response.target.size > zone.size &&
                wire_name_within(name, wire_name_span(&response.target)));
        check_hosts(response.hosts, zone);
    } else if (response.kind < RESPONSE_REFERRAL) {
        require(message.flags & FLAG_AA || type == TYPE_DS ||
                (response_is_last_resort(&response) && !(message.flags & FLAG_RA)));
        check_again(&response, name, type);
    }
    response_buffers_free(&buffers);
    return 0;
}
