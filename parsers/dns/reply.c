#include "parsers/dns/reply.h"

#include <stdlib.h>

#include "parsers/dns/caa.h"
#include "parsers/dns/mx.h"
#include "parsers/dns/name.h"
#include "parsers/dns/rrset.h"
#include "parsers/dns/smimea.h"

enum { CHAIN_MAX = 32, OPTION_EXTENDED_ERROR = 15 };

struct record {
    struct span owner; /* As it stands in the message, perhaps compressed. */
    uint16_t type;
    uint16_t class;
    uint32_t ttl;
    struct span rdata;
};

/* A message whose framing has been checked. */
struct message {
    struct span bytes;
    uint16_t flags;
    struct wire_name name; /* The question's, until follow_chain() moves it to the chain's end. */
    uint16_t type;
    uint16_t answer_count;
    struct cursor answers;
    struct record soa; /* Of the authority section; its type is 0 if there is none. */
    bool has_ns;
};

static struct record read_record(struct cursor *in)
{
    struct record record = {.owner = in->rest};
    wire_name_skip(in);
    record.type = cursor_u16(in);
    record.class = cursor_u16(in);
    record.ttl = cursor_u32(in);
    record.rdata = cursor_take(in, cursor_u16(in));
    return record;
}

static bool read_name_at(const struct message *message, struct span place, struct wire_name *name)
{
    struct cursor in = cursor_over(place);
    wire_name_read(name, &in, message->bytes);
    return cursor_ok(&in);
}

static void lower_ttl(struct reply *reply, uint32_t ttl)
{
    if (ttl > INT32_MAX) /* RFC 2181 section 8 */
        ttl = 0;
    if (ttl < reply->ttl)
        reply->ttl = ttl;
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

static bool read_edns(const struct record *opt, struct reply *reply)
{
    reply->rcode |= (int)(opt->ttl >> 24) << 4;
    struct cursor in = cursor_over(opt->rdata);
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

/* Walks the whole message once. */
static bool read_message(struct message *message, struct span bytes, struct reply *reply)
{
    struct cursor in = cursor_over(bytes);
    cursor_u16(&in); /* The id. */
    message->bytes = bytes;
    message->flags = cursor_u16(&in);
    uint16_t question_count = cursor_u16(&in);
    message->answer_count = cursor_u16(&in);
    uint16_t authority_count = cursor_u16(&in);
    uint16_t additional_count = cursor_u16(&in);
    reply->rcode = message->flags & FLAG_RCODE;

    /* A server that could not read the query may leave the question out. */
    bool refusal = reply->rcode != RCODE_NOERROR && reply->rcode != RCODE_NXDOMAIN;
    if (question_count != 1)
        return question_count == 0 && refusal;
    wire_name_read(&message->name, &in, bytes);
    message->type = cursor_u16(&in);
    cursor_u16(&in); /* The class. */

    message->answers = in;
    for (size_t i = 0; i < message->answer_count && cursor_ok(&in); i++)
        read_record(&in);
    message->soa = (struct record){0};
    message->has_ns = false;
    for (size_t i = 0; i < authority_count && cursor_ok(&in); i++) {
        struct record record = read_record(&in);
        message->has_ns |= record.type == TYPE_NS;
        if (record.type == TYPE_SOA && record.class == DNS_CLASS_IN)
            message->soa = record;
    }
    for (size_t i = 0; i < additional_count && cursor_ok(&in); i++) {
        struct record record = read_record(&in);
        if (record.type == TYPE_OPT && !read_edns(&record, reply))
            return false;
    }
    return cursor_ok(&in);
}

/* What the answer section holds for one name of the chain. */
struct link {
    bool aliased;
    struct wire_name target;
    size_t others;      /* Records that are of no use to this name, */
    size_t others_like; /* and those among them of the type that was asked for. */
};

static const char *read_cname(const struct message *message, struct span rdata, struct link *link)
{
    struct wire_name target;
    struct cursor in = cursor_over(rdata);
    wire_name_read(&target, &in, message->bytes);
    if (!cursor_ok(&in) || in.rest.size > 0)
        return "holds a damaged CNAME record";
    if (link->aliased && !span_equal(wire_name_span(&target), wire_name_span(&link->target)))
        return "gives one name two CNAME targets";
    link->aliased = true;
    link->target = target;
    return NULL;
}

/* Collects the name's RDATA in `records`, as spans. Returns a problem, or NULL. */
static const char *read_link(const struct message *message, struct link *link,
                             struct buffer *records, struct reply *reply)
{
    struct cursor in = message->answers;
    link->aliased = false;
    link->others = link->others_like = 0;
    for (size_t i = 0; i < message->answer_count; i++) {
        struct record record = read_record(&in);
        struct wire_name owner;
        if (!read_name_at(message, record.owner, &owner))
            return "holds a damaged name";
        bool ours = record.class == DNS_CLASS_IN &&
                    span_equal(wire_name_span(&owner), wire_name_span(&message->name));
        if (!ours || (record.type != message->type && record.type != TYPE_CNAME)) {
            link->others++;
            link->others_like += record.type == message->type;
            continue;
        }
        lower_ttl(reply, record.ttl);
        const char *problem = NULL;
        if (record.type == TYPE_CNAME)
            problem = read_cname(message, record.rdata, link);
        else
            buffer_put_bytes(records, &record.rdata, sizeof record.rdata);
        if (problem)
            return problem;
    }
    return link->aliased && records->size > 0 ? "holds a CNAME beside other records" : NULL;
}

static const char *follow_chain(struct reply_parser *parser, struct message *message,
                                struct reply *reply)
{
    struct link link;
    size_t length = 0;
    for (;; length++) {
        const char *problem = read_link(message, &link, &parser->records, reply);
        if (problem)
            return problem;
        if (!link.aliased)
            break;
        if (length == CHAIN_MAX)
            return "holds a CNAME loop";
        message->name = link.target;
    }
    if (length > 0) {
        wire_name_print(&message->name, &parser->alias);
        reply->alias = buffer_span(&parser->alias);
    }
    if (parser->records.size == 0 && (length > 0 ? link.others_like : link.others) > 0)
        return "holds only records that were not asked for";
    return NULL;
}

static const char *read_absence(const struct message *message, struct reply *reply)
{
    bool has_soa = message->soa.type == TYPE_SOA;
    if (caveat_of(reply->extended_error) >= CAVEAT_FAILURE && !reply->authentic)
        return "is empty and marked as a failure";
    if (reply->rcode == RCODE_NOERROR && message->has_ns && !has_soa && !reply->alias.data)
        return "is a referral";

    /* A server that does not recurse stops where a chain leaves its zones. So does a forwarder at
     * an alias of its own, but that can be asked for the rest. */
    struct wire_name zone;
    reply->lacks_soa = !(has_soa && read_name_at(message, message->soa.owner, &zone) &&
                         wire_name_within(&message->name, &zone));
    if (reply->alias.data && reply->lacks_soa) {
        if (!(message->flags & FLAG_RA))
            return "leaves a CNAME chain unfinished";
        if (reply->rcode == RCODE_NOERROR) {
            reply->kind = REPLY_UNFINISHED;
            return NULL;
        }
    }

    /* RFC 2308 section 5: without an SOA, an absence is not to be cached. */
    lower_ttl(reply, message->soa.ttl);
    if (!has_soa)
        return NULL;
    struct cursor in = cursor_over(message->soa.rdata);
    wire_name_skip(&in);  /* MNAME */
    wire_name_skip(&in);  /* RNAME */
    cursor_take(&in, 16); /* SERIAL, REFRESH, RETRY, EXPIRE */
    lower_ttl(reply, cursor_u32(&in));
    return cursor_ok(&in) ? NULL : "holds a damaged SOA record";
}

static int compare_rdata(const void *a, const void *b)
{
    return span_compare(*(const struct span *)a, *(const struct span *)b);
}

static int compare_caa(const void *a, const void *b)
{
    int order = caa_rdata_compare(*(const struct span *)a, *(const struct span *)b);
    return order ? order : compare_rdata(a, b);
}

static const char *make_rrset(struct reply_parser *parser, uint16_t type, struct reply *reply)
{
    struct span *records = (struct span *)parser->records.data;
    size_t count = parser->records.size / sizeof *records;
    struct caa_record caa;
    struct smimea_record smimea;
    for (size_t i = 0; i < count; i++) {
        if (type == TYPE_CAA && !caa_record_parse(&caa, records[i]))
            return "holds a damaged CAA record";
        if (type == TYPE_SMIMEA && !smimea_record_parse(&smimea, records[i]))
            return "holds a damaged SMIMEA record";
    }
    qsort(records, count, sizeof *records, type == TYPE_CAA ? compare_caa : compare_rdata);
    for (size_t i = 0; i < count; i++) {
        if (i > 0 && span_equal(records[i], records[i - 1]))
            continue;
        rrset_add(&parser->rrset, records[i]);
        if (type == TYPE_CAA)
            caa_rdata_fold_tag(parser->rrset.data + parser->rrset.size - records[i].size);
    }
    reply->rrset = buffer_span(&parser->rrset);
    return NULL;
}

/* Only one record is kept, as nothing here needs more: one that names a host, if any does. */
static const char *make_mx_rrset(struct reply_parser *parser, const struct message *message,
                                 struct reply *reply)
{
    const struct span *records = (const struct span *)parser->records.data;
    for (size_t i = 0; i < parser->records.size / sizeof *records; i++) {
        struct wire_name exchange;
        struct cursor in = cursor_over(records[i]);
        uint16_t preference = cursor_u16(&in);
        wire_name_read(&exchange, &in, message->bytes);
        if (!cursor_ok(&in) || in.rest.size > 0)
            return "holds a damaged MX record";
        if (mx_names_a_host(buffer_span(&parser->rrset)))
            continue;
        parser->rrset.size = 0;
        buffer_put_u16(&parser->rrset, (uint16_t)(MX_PREFERENCE_SIZE + exchange.size));
        buffer_put_u16(&parser->rrset, preference);
        buffer_put(&parser->rrset, wire_name_span(&exchange));
    }
    reply->rrset = buffer_span(&parser->rrset);
    return NULL;
}

static const char *read_answer(struct reply_parser *parser, struct message *message,
                               struct reply *reply)
{
    if (reply->rcode != RCODE_NOERROR && reply->rcode != RCODE_NXDOMAIN)
        return "has an unexpected response code";
    if (!(message->flags & (FLAG_RA | FLAG_AA)))
        return "is neither recursive nor authoritative";
    if (caveat_of(reply->extended_error) == CAVEAT_UNTRUE)
        return "is marked as stale or forged";
    reply->authentic = message->flags & FLAG_AD;
    reply->ttl = INT32_MAX;
    parser->records.size = parser->rrset.size = parser->alias.size = 0;

    const char *problem = follow_chain(parser, message, reply);
    if (problem)
        return problem;
    if (parser->records.size == 0)
        return read_absence(message, reply);
    if (reply->rcode == RCODE_NXDOMAIN)
        return "holds records of a name that it says does not exist";
    return message->type == TYPE_MX ? make_mx_rrset(parser, message, reply)
                                    : make_rrset(parser, message->type, reply);
}

struct reply reply_parse(struct reply_parser *parser, struct span bytes)
{
    struct reply reply = {.extended_error = EDE_NONE};
    struct message message;
    bool whole = read_message(&message, bytes, &reply);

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
    buffer_free(&parser->rrset);
    buffer_free(&parser->alias);
}
