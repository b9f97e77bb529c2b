#include "parsers/dns/reply.h"

#include <stdlib.h>

#include "parsers/dns/message.h"
#include "parsers/dns/rrset.h"
#include "parsers/dns/types.h"

enum { CHAIN_MAX = 32, OPTION_EXTENDED_ERROR = 15 };

static void count_ttl(struct reply *reply, uint32_t ttl)
{
    reply->ttl = ttl < reply->ttl ? ttl : reply->ttl;
    reply->longest_ttl = ttl > reply->longest_ttl ? ttl : reply->longest_ttl;
}

/* What an Extended DNS Error says of the reply that carries it, from least to most. */
enum caveat {
    CAVEAT_NONE,
    CAVEAT_HARMLESS,
    CAVEAT_FAILURE, /* Something went wrong, so that an empty answer proves nothing. */
    CAVEAT_BOGUS,
    CAVEAT_UNTRUE, /* The answer is stale or forged. */
    CAVEAT_FILTERED,
};

static enum caveat caveat_of(int code)
{
    if (code >= EDE_BLOCKED && code <= EDE_FILTERED)
        return CAVEAT_FILTERED;
    if (code == EDE_STALE_ANSWER || code == EDE_FORGED_ANSWER || code == EDE_STALE_NXDOMAIN)
        return CAVEAT_UNTRUE;
    if (extended_error_is_bogus(code))
        return CAVEAT_BOGUS;
    if (code > EDE_NSEC_MISSING && code <= EDE_INVALID_DATA)
        return CAVEAT_FAILURE;
    return code == EDE_NONE ? CAVEAT_NONE : CAVEAT_HARMLESS;
}

static bool read_edns_options(struct span options, struct reply *reply)
{
    struct cursor in = cursor_over(options);
    while (in.rest.size > 0) {
        uint16_t option = cursor_u16(&in);
        struct cursor value = cursor_over(cursor_take(&in, cursor_u16(&in)));
        int code = cursor_u16(&value);
        if (option == OPTION_EXTENDED_ERROR && cursor_ok(&value) &&
            caveat_of(code) > caveat_of(reply->extended_error))
            reply->extended_error = code;
    }
    return cursor_ok(&in);
}

/* What the answer section holds for one name of the chain. */
struct chain_link {
    struct wire_name target; /* Its size is 0 without a CNAME. */
    size_t others;           /* Records that are of no use to this name, */
    size_t others_like;      /* and those among them of the type that was asked for. */
};

static const char *read_cname(const struct dns_message *message, struct span rdata,
                              struct chain_link *link)
{
    struct wire_name target;
    struct cursor in = cursor_over(rdata);
    wire_name_read(&target, &in, message->bytes);
    if (!cursor_ok(&in) || in.rest.size > 0)
        return record_type_of(TYPE_CNAME)->damage;
    if (link->target.size > 0 &&
        !span_equal(wire_name_span(&target), wire_name_span(&link->target)))
        return "gives one name two CNAME targets";
    link->target = target;
    return NULL;
}

static const char *add_record(const struct dns_message *message, const struct dns_record *record,
                              struct buffer *records)
{
    size_t start = records->size;
    buffer_put_u16(records, 0);
    bool sound = message_rdata(message, record, records);
    size_t size = records->size - start - 2;
    records->data[start] = (char)(size >> 8);
    records->data[start + 1] = (char)size;
    return sound ? NULL : record_type_of(record->type)->damage;
}

/* Adds the records of the message's `name` to `records`. Returns a problem, or NULL. */
static const char *read_link(const struct dns_message *message, struct chain_link *link,
                             struct buffer *records, struct reply *reply)
{
    struct dns_section answer = message->answer;
    link->target.size = link->others_like = 0;
    link->others = answer.count;
    for (struct dns_record record; section_next(&answer, &record);) {
        struct wire_name owner;
        if (!message_name(message, record.owner, &owner))
            return "holds a damaged name";
        if (!span_equal(wire_name_span(&owner), wire_name_span(&message->name)) ||
            (record.type != message->type && record.type != TYPE_CNAME)) {
            link->others_like += record.type == message->type;
            continue;
        }
        link->others--;
        count_ttl(reply, record.ttl);
        const char *problem = record.type == TYPE_CNAME ? read_cname(message, record.rdata, link)
                                                        : add_record(message, &record, records);
        if (problem)
            return problem;
    }
    return link->target.size > 0 && records->size > 0 ? "holds a CNAME beside other records" : NULL;
}

/* Moves the message's `name` to the end of the chain. */
static const char *follow_chain(struct reply_parser *parser, struct dns_message *message,
                                struct reply *reply)
{
    struct chain_link link;
    size_t length = 0;
    for (;; length++) {
        const char *problem = read_link(message, &link, &parser->records, reply);
        if (problem)
            return problem;
        if (link.target.size == 0)
            break;
        if (length == CHAIN_MAX)
            return "holds a CNAME loop";
        message->name = link.target;
    }
    if (length > 0) {
        wire_name_print(wire_name_span(&message->name), &parser->alias);
        reply->alias = buffer_span(&parser->alias);
    }
    if (parser->records.size == 0 && (length > 0 ? link.others_like : link.others) > 0)
        return "holds only records that were not asked for";
    return NULL;
}

static const char *read_absence(const struct dns_message *message, struct reply *reply)
{
    struct dns_section authority = message->authority;
    struct dns_record soa = {0};
    bool has_ns = false;
    for (struct dns_record record; section_next(&authority, &record);) {
        has_ns |= record.type == TYPE_NS;
        soa = record.type == TYPE_SOA ? record : soa;
    }
    if (caveat_of(reply->extended_error) >= CAVEAT_FAILURE && !reply->authentic)
        return "is empty and marked as a failure";
    if (reply->rcode == RCODE_NOERROR && has_ns && !soa.type && !reply->alias.data)
        return "is a referral";

    /* A server that does not recurse stops where a chain leaves its zones. So does a forwarder at
     * an alias of its own, but that can be asked for the rest. */
    struct wire_name zone;
    reply->lacks_soa = !(soa.type && message_name(message, soa.owner, &zone) &&
                         wire_name_within(wire_name_span(&message->name), wire_name_span(&zone)));
    if (reply->alias.data && reply->lacks_soa) {
        if (!(message->flags & FLAG_RA))
            return "leaves a CNAME chain unfinished";
        if (reply->rcode == RCODE_NOERROR) {
            reply->kind = REPLY_UNFINISHED;
            return NULL;
        }
    }

    uint32_t ttl = 0; /* RFC 2308 section 5: without an SOA, an absence is not to be cached. */
    if (soa.type && !soa_negative_ttl(&soa, &ttl))
        return record_type_of(TYPE_SOA)->damage;
    count_ttl(reply, soa.ttl);
    count_ttl(reply, ttl);
    return NULL;
}

static int compare_rdata(const void *a, const void *b, void *context)
{
    const struct record_type *type = context;
    struct span first = *(const struct span *)a, second = *(const struct span *)b;
    int order = type->compare ? type->compare(first, second) : 0;
    return order ? order : span_compare(first, second);
}

static void make_rrset(struct reply_parser *parser, const struct record_type *type,
                       struct reply *reply)
{
    struct span rest = buffer_span(&parser->records);
    for (struct span rdata; rrset_next(&rest, &rdata);)
        buffer_put_bytes(&parser->sorted, &rdata, sizeof rdata);
    struct span *records = (struct span *)parser->sorted.data;
    size_t count = parser->sorted.size / sizeof *records;
    qsort_r(records, count, sizeof *records, compare_rdata, (void *)type);
    for (size_t i = 0; i < count; i++) {
        if (i > 0 && span_equal(records[i], records[i - 1]))
            continue;
        rrset_add(&parser->rrset, records[i]);
        if (type->fold)
            type->fold(parser->rrset.data + parser->rrset.size - records[i].size);
    }
    reply->rrset = buffer_span(&parser->rrset);
}

static const char *read_answer(struct reply_parser *parser, struct dns_message *message,
                               struct reply *reply)
{
    if (reply->rcode != RCODE_NOERROR && reply->rcode != RCODE_NXDOMAIN)
        return "has an unexpected response code";
    if (!(message->flags & (FLAG_RA | FLAG_AA)))
        return "is neither recursive nor authoritative";
    if (caveat_of(reply->extended_error) == CAVEAT_UNTRUE)
        return "is marked as stale or forged";
    reply->authentic = message->flags & FLAG_AD;
    reply->authoritative = message->flags & FLAG_AA;
    reply->ttl = INT32_MAX;
    parser->records.size = parser->sorted.size = parser->rrset.size = parser->alias.size = 0;

    const char *problem = follow_chain(parser, message, reply);
    if (problem)
        return problem;
    if (parser->records.size == 0)
        return read_absence(message, reply);
    if (reply->rcode == RCODE_NXDOMAIN)
        return "holds records of a name that it says does not exist";
    if (!record_type_of(message->type))
        return "is about a type that was not asked for";
    make_rrset(parser, record_type_of(message->type), reply);
    return NULL;
}

struct reply reply_parse(struct reply_parser *parser, struct span bytes)
{
    struct reply reply = {.extended_error = EDE_NONE};
    struct dns_message message;
    /* A missing OPT record could have marked the answer as stale or filtered. */
    bool whole = message_read(&message, bytes) && !message.overcounts &&
                 read_edns_options(message.edns_options, &reply);
    reply.rcode = message.rcode;

    if (!(message.flags & FLAG_QR) || message.flags & FLAG_OPCODE)
        reply.problem = "is no reply to a query";
    else if (message.flags & FLAG_TC)
        reply.kind = REPLY_TRUNCATED;
    else if (reply.rcode == RCODE_FORMERR)
        reply.kind = REPLY_FORMERR;
    else if (!whole)
        reply.problem = "is cut short or damaged";
    else if (reply.rcode == RCODE_REFUSED || caveat_of(reply.extended_error) == CAVEAT_FILTERED)
        reply.kind = REPLY_REFUSED;
    else if (reply.rcode == RCODE_SERVFAIL)
        reply.kind = REPLY_SERVFAIL;
    else
        reply.problem = read_answer(parser, &message, &reply);

    if (reply.problem)
        reply.kind = REPLY_BAD;
    return reply;
}

void reply_parser_free(struct reply_parser *parser)
{
    buffer_free(&parser->records);
    buffer_free(&parser->sorted);
    buffer_free(&parser->rrset);
    buffer_free(&parser->alias);
}
