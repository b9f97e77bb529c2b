#include "parsers/dns/response.h"

#include <stdlib.h>

#include "parsers/dns/rrset.h"
#include "parsers/dns/types.h"

enum { HOSTS_READ_MAX = 32, HOST_ITEMS_MAX = 128 };
enum { SCRUBBED_REPLY_FLAGS = FLAG_QR | FLAG_AA | FLAG_RD | FLAG_RA };

/* Stands in for a missing SOA, and lets nothing be cached. */
static const char empty_soa[22];

struct sorting {
    struct response *response;
    struct response_sorter *sorter;
    struct dns_message message;
    struct span zone, name;
    enum dns_type type;
    struct wire_name owner; /* Of the record that next() gave last. */
    bool is_wildcard;
};

static void spoil(struct sorting *sorting, enum response_kind kind, const char *problem)
{
    if (!sorting->response->problem) {
        sorting->response->kind = kind;
        sorting->response->problem = problem;
    }
}

static uint16_t covered_type(const struct dns_record *record)
{
    struct cursor in = cursor_over(record->rdata);
    return record->type == TYPE_RRSIG ? cursor_u16(&in) : record->type;
}

/* The next record of `type`, or signature of one, that lies in the server's zone. */
static bool next(struct sorting *sorting, struct dns_section *section, enum dns_type type,
                 struct dns_record *record)
{
    while (section_next(section, record)) {
        if (covered_type(record) != type)
            continue;
        if (!message_name(&sorting->message, record->owner, &sorting->owner))
            spoil(sorting, RESPONSE_MALFORMED, "holds a damaged name");
        else if (wire_name_within(wire_name_span(&sorting->owner), sorting->zone))
            return true;
    }
    return false;
}

/* The size of the shortest owner of `type` from `least` bytes on that is the name or lies above it;
 * or 0. */
static size_t find_owner(struct sorting *sorting, struct dns_section section, enum dns_type type,
                         size_t least)
{
    size_t size = 0;
    for (struct dns_record record; next(sorting, &section, type, &record);)
        if (record.type == type && sorting->owner.size >= least &&
            (!size || sorting->owner.size < size) &&
            wire_name_within(sorting->name, wire_name_span(&sorting->owner)))
            size = sorting->owner.size;
    return size;
}

static struct span ancestor(const struct sorting *sorting, size_t size)
{
    return span_skip(sorting->name, sorting->name.size - size);
}

static void count_ttl(struct sorting *sorting, uint32_t ttl)
{
    if (ttl < sorting->response->ttl)
        sorting->response->ttl = ttl;
}

/* RFC 4035 section 5.3.3. */
static void note_lifetime(struct sorting *sorting, const struct dns_record *rrsig)
{
    struct cursor in = cursor_over(rrsig->rdata);
    cursor_take(&in, RRSIG_TTL_AT);
    count_ttl(sorting, cursor_u32(&in));
    uint32_t expiration = cursor_u32(&in), *least = &sorting->response->signed_until;
    if (!sorting->response->signer_size || expiration - *least > INT32_MAX)
        *least = expiration;
}

static void note_signature(struct sorting *sorting, const struct dns_record *rrsig)
{
    struct wire_name signer;
    if (sorting->response->signer_size || rrsig->rdata.size <= RRSIG_SIGNER_AT ||
        !message_name(&sorting->message, span_skip(rrsig->rdata, RRSIG_SIGNER_AT), &signer) ||
        !wire_name_within(sorting->name, wire_name_span(&signer)) ||
        signer.size < sorting->zone.size)
        return;
    sorting->response->signer_size = signer.size;
    sorting->is_wildcard = (uint8_t)rrsig->rdata.data[RRSIG_LABELS_AT] <
                           wire_name_labels(wire_name_span(&sorting->owner));
}

/* Copies the records of `type` with their signatures: those of `owner`, or all if that is none.
 * Returns how many records it was, and leaves the last in `last`. */
static size_t copy(struct sorting *sorting, struct dns_section from, enum dns_section_id to,
                   struct span owner, enum dns_type type, struct dns_record *last)
{
    size_t count = 0;
    for (struct dns_record record; next(sorting, &from, type, &record);) {
        struct span found = wire_name_span(&sorting->owner);
        if (owner.data && !span_equal(found, owner))
            continue;
        if (!message_add(&sorting->sorter->scrubbed_reply, to, found, &sorting->message, &record))
            spoil(sorting, RESPONSE_MALFORMED, record_type_of(type)->damage);
        if (record.type == TYPE_RRSIG) {
            note_lifetime(sorting, &record);
            note_signature(sorting, &record);
        } else {
            count_ttl(sorting, record.ttl);
            *last = record;
            count++;
        }
    }
    return count;
}

static void copy_denials(struct sorting *sorting)
{
    struct dns_record last;
    copy(sorting, sorting->message.authority, SECTION_AUTHORITY, SPAN_NONE, TYPE_NSEC3, &last);
    copy(sorting, sorting->message.authority, SECTION_AUTHORITY, SPAN_NONE, TYPE_NSEC, &last);
}

static size_t take_rrset(struct sorting *sorting, enum response_kind kind, struct span owner,
                         enum dns_type type, struct dns_record *last)
{
    sorting->response->kind = kind;
    sorting->response->rcode = RCODE_NOERROR; /* After an alias, the reply's is about the target. */
    message_begin(&sorting->sorter->scrubbed_reply, SCRUBBED_REPLY_FLAGS, owner, type);
    size_t count = copy(sorting, sorting->message.answer, SECTION_ANSWER, owner, type, last);
    if (sorting->is_wildcard)
        copy_denials(sorting);
    return count;
}

/* RFC 2181 section 5: a record that is repeated counts once. */
static bool has_two_targets(struct sorting *sorting, struct span owner, enum dns_type type,
                            const struct dns_record *last)
{
    struct dns_section answer = sorting->message.answer;
    struct wire_name one, other;
    for (struct dns_record record; next(sorting, &answer, type, &record);)
        if (record.type == type && span_equal(wire_name_span(&sorting->owner), owner) &&
            !(message_name(&sorting->message, last->rdata, &one) &&
              message_name(&sorting->message, record.rdata, &other) &&
              span_equal(wire_name_span(&one), wire_name_span(&other))))
            return true;
    return false;
}

/* RFC 6672 section 2.2. A CNAME's owner is the whole name. */
static void take_alias(struct sorting *sorting, size_t owner_size, enum dns_type type)
{
    struct dns_record record = {0};
    struct wire_name end, *target = &sorting->response->target;
    size_t kept = sorting->name.size - owner_size;
    struct span owner = ancestor(sorting, owner_size);
    if (take_rrset(sorting, RESPONSE_ALIAS, owner, type, &record) > 1 &&
        has_two_targets(sorting, owner, type, &record)) {
        spoil(sorting, RESPONSE_MALFORMED, "gives one name two aliases");
    } else if (!message_name(&sorting->message, record.rdata, &end) ||
               kept + end.size > NAME_WIRE_MAX) {
        spoil(sorting, RESPONSE_LAME, "holds a DNAME that makes the name too long");
    } else {
        memcpy(mempcpy(target->bytes, sorting->name.data, kept), end.bytes, end.size);
        target->size = kept + end.size;
    }
}

static int compare_items(const void *a, const void *b)
{
    return span_compare(*(const struct span *)a, *(const struct span *)b);
}

static bool lists_host(struct span items, struct span host)
{
    for (struct span item; rrset_next(&items, &item);)
        if (span_equal(item, host))
            return true;
    return false;
}

static void take_hosts(struct sorting *sorting, struct dns_section section, struct span owner)
{
    struct buffer *items = &sorting->sorter->items, *hosts = &sorting->sorter->hosts;
    struct dns_record record;
    struct wire_name host;
    size_t count = items->size = hosts->size = 0;
    while (count < HOSTS_READ_MAX && next(sorting, &section, TYPE_NS, &record)) {
        if (record.type != TYPE_NS || !span_equal(wire_name_span(&sorting->owner), owner))
            continue;
        if (!message_name(&sorting->message, record.rdata, &host))
            spoil(sorting, RESPONSE_MALFORMED, record_type_of(TYPE_NS)->damage);
        rrset_add(items, wire_name_span(&host));
        count_ttl(sorting, record.ttl);
        count++;
    }
    size_t names_size = items->size;
    for (section = sorting->message.additional;
         count < HOST_ITEMS_MAX && section_next(&section, &record);) {
        if ((record.type != TYPE_A && record.type != TYPE_AAAA) ||
            !record_type_of(record.type)->is_sound(record.rdata) ||
            !message_name(&sorting->message, record.owner, &host) ||
            !wire_name_within(wire_name_span(&host), sorting->zone) ||
            !lists_host(span_head(buffer_span(items), names_size), wire_name_span(&host)))
            continue;
        buffer_put_u16(items, (uint16_t)(host.size + record.rdata.size));
        buffer_put(items, wire_name_span(&host));
        buffer_put(items, record.rdata);
        count_ttl(sorting, record.ttl);
        count++;
    }

    struct span sorted[HOST_ITEMS_MAX], rest = buffer_span(items);
    for (size_t i = 0; i < count; i++)
        rrset_next(&rest, &sorted[i]);
    qsort(sorted, count, sizeof *sorted, compare_items);
    for (size_t i = 0; i < count; i++)
        rrset_add(hosts, sorted[i]);
    sorting->response->hosts = buffer_span(hosts);
}

static void take_referral(struct sorting *sorting, struct span cut)
{
    struct response *response = sorting->response;
    struct dns_record last = {0};
    response->kind = RESPONSE_REFERRAL;
    memcpy(response->target.bytes, cut.data, response->target.size = cut.size);
    message_begin(&sorting->sorter->scrubbed_reply, SCRUBBED_REPLY_FLAGS, cut, TYPE_DS);
    if (copy(sorting, sorting->message.authority, SECTION_ANSWER, cut, TYPE_DS, &last) == 0)
        copy_denials(sorting);
    take_hosts(sorting, sorting->message.authority, cut);

    /* A parent that knows no DNSSEC refers even for the DS. */
    if (sorting->type == TYPE_DS && cut.size == sorting->name.size && !response->problem)
        response->kind = last.type == TYPE_DS ? RESPONSE_RECORDS : RESPONSE_ABSENCE;
}

static void take_absence(struct sorting *sorting, size_t soa_size)
{
    struct buffer *scrubbed_reply = &sorting->sorter->scrubbed_reply;
    struct dns_record soa = {.type = TYPE_SOA, .rdata = {empty_soa, sizeof empty_soa}};
    sorting->response->kind = soa_size ? RESPONSE_ABSENCE : RESPONSE_DOUBTFUL;
    message_begin(scrubbed_reply, (uint16_t)(SCRUBBED_REPLY_FLAGS | sorting->message.rcode),
                  sorting->name, sorting->type);
    if (soa_size)
        copy(sorting, sorting->message.authority, SECTION_AUTHORITY, ancestor(sorting, soa_size),
             TYPE_SOA, &soa);
    else
        message_add(scrubbed_reply, SECTION_AUTHORITY, sorting->zone,
                    &(struct dns_message){.bytes = soa.rdata}, &soa);
    copy_denials(sorting);
    uint32_t ttl;
    soa_negative_ttl(&soa, &ttl);
    count_ttl(sorting, ttl);
}

static bool has_type(struct dns_section section, enum dns_type type)
{
    for (struct dns_record record; section_next(&section, &record);)
        if (record.type == type)
            return true;
    return false;
}

static void sort_answer(struct sorting *sorting)
{
    struct dns_section answer = sorting->message.answer;
    struct dns_record last;
    size_t whole = sorting->name.size, dname = find_owner(sorting, answer, TYPE_DNAME, 0);
    bool has_cname = find_owner(sorting, answer, TYPE_CNAME, whole);
    bool has_records = find_owner(sorting, answer, sorting->type, whole);
    if (dname > 0 && dname < whole)
        take_alias(sorting, dname, TYPE_DNAME);
    else if (has_cname && has_records)
        spoil(sorting, RESPONSE_MALFORMED, "holds a CNAME beside other records");
    else if (has_cname)
        take_alias(sorting, whole, TYPE_CNAME);
    else if (!has_records)
        spoil(sorting, RESPONSE_LAME, "holds only records that were not asked for");
    else if (sorting->message.rcode == RCODE_NXDOMAIN)
        spoil(sorting, RESPONSE_MALFORMED, "holds records of a name that it says does not exist");
    else
        take_rrset(sorting, RESPONSE_RECORDS, sorting->name, sorting->type, &last);
    if (sorting->response->kind == RESPONSE_RECORDS && sorting->type == TYPE_NS)
        take_hosts(sorting, answer, sorting->name);
}

/* Some servers set AA in a referral, and others list their own NS records beside an absence. */
static void sort_reply(struct sorting *sorting)
{
    const struct dns_message *message = &sorting->message;
    bool is_empty = message->answer.count == 0;
    size_t soa = find_owner(sorting, message->authority, TYPE_SOA, 0);
    size_t cut = find_owner(sorting, message->authority, TYPE_NS, sorting->zone.size + 1);
    bool refers = is_empty && message->rcode == RCODE_NOERROR &&
                  has_type(message->authority, TYPE_NS) && !has_type(message->authority, TYPE_SOA);
    bool is_authoritative = message->flags & FLAG_AA;
    if (refers && cut)
        take_referral(sorting, ancestor(sorting, cut));
    else if (refers && !(is_authoritative && find_owner(sorting, message->authority, TYPE_NS, 0)))
        spoil(sorting, RESPONSE_LAME, "is a referral that leads no nearer to the name");
    else if (!is_authoritative)
        spoil(sorting, RESPONSE_LAME, "is not authoritative");
    else if (is_empty)
        take_absence(sorting, soa);
    else
        sort_answer(sorting);
}

void response_sort(struct response *response, struct response_sorter *sorter, struct span bytes,
                   struct span zone, struct span name, enum dns_type type)
{
    struct sorting sorting; /* Like `response`, too large to zero for each reply. */
    sorting.response = response;
    sorting.sorter = sorter;
    sorting.zone = zone;
    sorting.name = name;
    sorting.type = type;
    sorting.is_wildcard = false;
    response->kind = RESPONSE_ERROR;
    response->problem = NULL;
    response->ttl = INT32_MAX;
    response->target.size = response->signer_size = sorter->scrubbed_reply.size = 0;
    response->hosts = SPAN_NONE;

    bool is_whole = message_read(&sorting.message, bytes);
    int rcode = response->rcode = sorting.message.rcode;
    if (sorting.message.flags & FLAG_TC)
        response->kind = RESPONSE_TRUNCATED;
    else if (rcode == RCODE_FORMERR ||
             (rcode == RCODE_NOTIMP && !sorting.message.edns_options.data))
        response->kind = RESPONSE_NO_EDNS;
    else if (!is_whole || sorting.message.flags & FLAG_OPCODE)
        spoil(&sorting, RESPONSE_MALFORMED, "is cut short or damaged");
    else if (rcode == RCODE_NOERROR || rcode == RCODE_NXDOMAIN)
        sort_reply(&sorting);
    if (response->problem && response->kind < RESPONSE_LAME)
        response->kind = RESPONSE_MALFORMED;
    response->scrubbed_reply = buffer_span(&sorter->scrubbed_reply);
}

void response_summarise(const struct response *response, struct reply_parser *parser,
                        struct buffer *out)
{
    out->size = 0;
    buffer_put_char(
        out, (char)(response->kind == RESPONSE_DOUBTFUL ? RESPONSE_ABSENCE : response->kind));
    buffer_put(out, wire_name_span(&response->target));
    if (response->kind == RESPONSE_RECORDS)
        buffer_put(out, reply_parse(parser, response->scrubbed_reply).rrset);
}

void response_sorter_free(struct response_sorter *sorter)
{
    buffer_free(&sorter->scrubbed_reply);
    buffer_free(&sorter->hosts);
    buffer_free(&sorter->items);
}
