#include "parsers/dns/response.h"

#include <stdlib.h>

#include "parsers/dns/rrset.h"
#include "parsers/dns/types.h"

enum { HOSTS_READ_MAX = 32, HOST_ITEMS_MAX = 128 };
enum { SCRUBBED_REPLY_FLAGS = FLAG_QR | FLAG_AA | FLAG_RD | FLAG_RA };

/* The RDATA that stands in for a missing SOA. Its minimum of 0 lets nothing be cached. */
static const char empty_soa[22];

struct classification {
    struct response *response;
    struct response_buffers *buffers;
    struct dns_message message;
    struct span zone, name;
    enum dns_type type;
    struct wire_name owner; /* Of the record that next() gave last. */
    bool is_wildcard;
};

static void reject(struct classification *state, enum response_kind kind, const char *problem)
{
    if (!state->response->problem) {
        state->response->kind = kind;
        state->response->problem = problem;
    }
}

static uint16_t covered_type(const struct dns_record *record)
{
    struct cursor in = cursor_over(record->rdata);
    return record->type == TYPE_RRSIG ? cursor_u16(&in) : record->type;
}

/* The next record of `type`, or signature of one, that lies in the server's zone. */
static bool next(struct classification *state, struct dns_section *section, enum dns_type type,
                 struct dns_record *record)
{
    while (section_next(section, record)) {
        if (covered_type(record) != type)
            continue;
        if (!message_name(&state->message, record->owner, &state->owner))
            reject(state, RESPONSE_MALFORMED, "holds a damaged name");
        else if (wire_name_within(wire_name_span(&state->owner), state->zone))
            return true;
    }
    return false;
}

/* Finds the highest owner of a `type` record that is the name or an ancestor of it, and has at
 * least `least` bytes. Returns its size, or 0. */
static size_t find_owner(struct classification *state, struct dns_section section,
                         enum dns_type type, size_t least)
{
    size_t size = 0;
    for (struct dns_record record; next(state, &section, type, &record);)
        if (record.type == type && state->owner.size >= least &&
            (!size || state->owner.size < size) &&
            wire_name_within(state->name, wire_name_span(&state->owner)))
            size = state->owner.size;
    return size;
}

static struct span ancestor(const struct classification *state, size_t size)
{
    return span_skip(state->name, state->name.size - size);
}

static void count_ttl(struct classification *state, uint32_t ttl)
{
    if (ttl < state->response->ttl)
        state->response->ttl = ttl;
}

/* RFC 4035 section 5.3.3. */
static void note_lifetime(struct classification *state, const struct dns_record *rrsig)
{
    struct cursor in = cursor_over(rrsig->rdata);
    cursor_take(&in, RRSIG_TTL_AT);
    count_ttl(state, cursor_u32(&in));
    uint32_t expiration = cursor_u32(&in), *least = &state->response->signed_until;
    if (!state->response->signer_size || expiration - *least > INT32_MAX)
        *least = expiration;
}

static void note_signature(struct classification *state, const struct dns_record *rrsig)
{
    struct wire_name signer;
    if (state->response->signer_size || rrsig->rdata.size <= RRSIG_SIGNER_AT ||
        !message_name(&state->message, span_skip(rrsig->rdata, RRSIG_SIGNER_AT), &signer) ||
        !wire_name_within(state->name, wire_name_span(&signer)) || signer.size < state->zone.size)
        return;
    state->response->signer_size = signer.size;
    state->is_wildcard = (uint8_t)rrsig->rdata.data[RRSIG_LABELS_AT] <
                         wire_name_labels(wire_name_span(&state->owner));
}

/* Copies the records of `type` with their signatures: those of `owner`, or all if that is none.
 * Returns how many records it was, and leaves the last in `last`. */
static size_t copy(struct classification *state, struct dns_section from, enum dns_section_id to,
                   struct span owner, enum dns_type type, struct dns_record *last)
{
    size_t count = 0;
    for (struct dns_record record; next(state, &from, type, &record);) {
        struct span found = wire_name_span(&state->owner);
        if (owner.data && !span_equal(found, owner))
            continue;
        if (!message_add(&state->buffers->scrubbed_reply, to, found, &state->message, &record))
            reject(state, RESPONSE_MALFORMED, record_type_of(type)->damage);
        count_ttl(state, record.ttl);
        if (record.type == TYPE_RRSIG) {
            note_lifetime(state, &record);
            note_signature(state, &record);
        } else {
            *last = record;
            count++;
        }
    }
    return count;
}

static void copy_denials(struct classification *state)
{
    struct dns_record last;
    copy(state, state->message.authority, SECTION_AUTHORITY, SPAN_NONE, TYPE_NSEC3, &last);
    copy(state, state->message.authority, SECTION_AUTHORITY, SPAN_NONE, TYPE_NSEC, &last);
}

static size_t take_rrset(struct classification *state, enum response_kind kind, struct span owner,
                         enum dns_type type, struct dns_record *last)
{
    state->response->kind = kind;
    state->response->rcode = RCODE_NOERROR; /* After an alias, the reply's is about the target. */
    message_begin(&state->buffers->scrubbed_reply, SCRUBBED_REPLY_FLAGS, owner, type);
    size_t count = copy(state, state->message.answer, SECTION_ANSWER, owner, type, last);
    if (state->is_wildcard)
        copy_denials(state);
    return count;
}

/* RFC 2181 section 5: a record that is repeated counts once. */
static bool has_two_targets(struct classification *state, struct span owner, enum dns_type type,
                            const struct dns_record *last)
{
    struct dns_section answer = state->message.answer;
    struct wire_name one, other;
    for (struct dns_record record; next(state, &answer, type, &record);)
        if (record.type == type && span_equal(wire_name_span(&state->owner), owner) &&
            !(message_name(&state->message, last->rdata, &one) &&
              message_name(&state->message, record.rdata, &other) &&
              span_equal(wire_name_span(&one), wire_name_span(&other))))
            return true;
    return false;
}

/* RFC 6672 section 2.2. A CNAME's owner is the whole name. */
static void take_alias(struct classification *state, size_t owner_size, enum dns_type type)
{
    struct dns_record record = {0};
    struct wire_name end, *target = &state->response->target;
    size_t kept = state->name.size - owner_size;
    struct span owner = ancestor(state, owner_size);
    if (take_rrset(state, RESPONSE_ALIAS, owner, type, &record) > 1 &&
        has_two_targets(state, owner, type, &record)) {
        reject(state, RESPONSE_MALFORMED, "gives one name two aliases");
    } else if (!message_name(&state->message, record.rdata, &end) ||
               kept + end.size > NAME_WIRE_MAX) {
        reject(state, RESPONSE_LAME, "holds a DNAME that makes the name too long");
    } else {
        memcpy(mempcpy(target->bytes, state->name.data, kept), end.bytes, end.size);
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

static void take_hosts(struct classification *state, struct dns_section section, struct span owner)
{
    struct buffer *items = &state->buffers->items, *hosts = &state->buffers->hosts;
    struct dns_record record;
    struct wire_name host;
    size_t count = items->size = hosts->size = 0;
    while (count < HOSTS_READ_MAX && next(state, &section, TYPE_NS, &record)) {
        if (record.type != TYPE_NS || !span_equal(wire_name_span(&state->owner), owner))
            continue;
        if (!message_name(&state->message, record.rdata, &host))
            reject(state, RESPONSE_MALFORMED, record_type_of(TYPE_NS)->damage);
        rrset_add(items, wire_name_span(&host));
        count_ttl(state, record.ttl);
        count++;
    }
    size_t names_size = items->size;
    for (section = state->message.additional;
         count < HOST_ITEMS_MAX && section_next(&section, &record);) {
        if ((record.type != TYPE_A && record.type != TYPE_AAAA) ||
            !record_type_of(record.type)->is_well_formed(record.rdata) ||
            !message_name(&state->message, record.owner, &host) ||
            !wire_name_within(wire_name_span(&host), state->zone) ||
            !lists_host(span_head(buffer_span(items), names_size), wire_name_span(&host)))
            continue;
        buffer_put_u16(items, (uint16_t)(host.size + record.rdata.size));
        buffer_put(items, wire_name_span(&host));
        buffer_put(items, record.rdata);
        count_ttl(state, record.ttl);
        count++;
    }

    struct span sorted[HOST_ITEMS_MAX], rest = buffer_span(items);
    for (size_t i = 0; i < count; i++)
        rrset_next(&rest, &sorted[i]);
    qsort(sorted, count, sizeof *sorted, compare_items);
    for (size_t i = 0; i < count; i++)
        rrset_add(hosts, sorted[i]);
    state->response->hosts = buffer_span(hosts);
}

static void take_referral(struct classification *state, struct span cut)
{
    struct response *response = state->response;
    struct dns_record last = {0};
    response->kind = RESPONSE_REFERRAL;
    memcpy(response->target.bytes, cut.data, response->target.size = cut.size);
    message_begin(&state->buffers->scrubbed_reply, SCRUBBED_REPLY_FLAGS, cut, TYPE_DS);
    if (copy(state, state->message.authority, SECTION_ANSWER, cut, TYPE_DS, &last) == 0)
        copy_denials(state);
    take_hosts(state, state->message.authority, cut);

    /* A parent that knows no DNSSEC refers even for the DS. */
    if (state->type == TYPE_DS && cut.size == state->name.size && !response->problem)
        response->kind = last.type == TYPE_DS ? RESPONSE_RECORDS : RESPONSE_ABSENCE;
}

static void take_absence(struct classification *state, size_t soa_size)
{
    struct buffer *scrubbed_reply = &state->buffers->scrubbed_reply;
    struct dns_record soa = {.type = TYPE_SOA, .rdata = {empty_soa, sizeof empty_soa}};
    state->response->kind = soa_size ? RESPONSE_ABSENCE : RESPONSE_ABSENCE_NO_SOA;
    message_begin(scrubbed_reply, (uint16_t)(SCRUBBED_REPLY_FLAGS | state->message.rcode),
                  state->name, state->type);
    if (soa_size)
        copy(state, state->message.authority, SECTION_AUTHORITY, ancestor(state, soa_size),
             TYPE_SOA, &soa);
    copy_denials(state);
    /* libunbound wants something in an absence, but calls a signed one with an unsigned SOA bogus.
     */
    if (!soa_size && !state->response->signer_size)
        message_add(scrubbed_reply, SECTION_AUTHORITY, state->zone,
                    &(struct dns_message){.bytes = soa.rdata}, &soa);
    uint32_t ttl;
    soa_negative_ttl(&soa, &ttl);
    count_ttl(state, ttl);
}

static bool has_type(struct dns_section section, enum dns_type type)
{
    for (struct dns_record record; section_next(&section, &record);)
        if (record.type == type)
            return true;
    return false;
}

static void classify_answer(struct classification *state)
{
    struct dns_section answer = state->message.answer;
    struct dns_record last;
    size_t whole = state->name.size, dname = find_owner(state, answer, TYPE_DNAME, 0);
    bool has_cname = find_owner(state, answer, TYPE_CNAME, whole);
    bool has_records = find_owner(state, answer, state->type, whole);
    if (dname > 0 && dname < whole)
        take_alias(state, dname, TYPE_DNAME);
    else if (has_cname && has_records)
        reject(state, RESPONSE_MALFORMED, "holds a CNAME beside other records");
    else if (has_cname)
        take_alias(state, whole, TYPE_CNAME);
    else if (!has_records)
        reject(state, RESPONSE_LAME, "holds only records that were not asked for");
    else if (state->message.rcode == RCODE_NXDOMAIN)
        reject(state, RESPONSE_MALFORMED, "holds records of a name that it says does not exist");
    else
        take_rrset(state, RESPONSE_RECORDS, state->name, state->type, &last);
    if (state->response->kind == RESPONSE_RECORDS && state->type == TYPE_NS)
        take_hosts(state, answer, state->name);
}

/* Some servers set AA in a referral, and others list their own NS records beside an absence.
 * Without AA, records beside a referral are glue, and a reply with RA comes from a cache. */
static void classify_reply(struct classification *state)
{
    const struct dns_message *message = &state->message;
    bool is_empty = message->answer.count == 0;
    size_t soa = find_owner(state, message->authority, TYPE_SOA, 0);
    size_t cut = find_owner(state, message->authority, TYPE_NS, state->zone.size + 1);
    bool is_authoritative = message->flags & FLAG_AA;
    bool refers = (is_empty || (cut && !is_authoritative)) && message->rcode == RCODE_NOERROR &&
                  has_type(message->authority, TYPE_NS) && !has_type(message->authority, TYPE_SOA);
    state->response->lacks_aa = !is_authoritative && !refers;
    if (refers && cut)
        take_referral(state, ancestor(state, cut));
    else if (refers && !(is_authoritative && find_owner(state, message->authority, TYPE_NS, 0)))
        reject(state, RESPONSE_LAME, "is a referral that leads no nearer to the name");
    else if (!is_authoritative && (message->flags & FLAG_RA || (is_empty && !soa)))
        reject(state, RESPONSE_LAME, "is not authoritative");
    else if (is_empty)
        take_absence(state, soa);
    else
        classify_answer(state);
}

void response_classify(struct response *response, struct response_buffers *buffers,
                       struct span bytes, struct span zone, struct span name, enum dns_type type)
{
    struct classification state; /* This and `response` are too large to zero for each reply. */
    state.response = response;
    state.buffers = buffers;
    state.zone = zone;
    state.name = name;
    state.type = type;
    state.is_wildcard = false;
    response->kind = RESPONSE_ERROR;
    response->problem = NULL;
    response->lacks_aa = false;
    response->ttl = INT32_MAX;
    response->target.size = response->signer_size = buffers->scrubbed_reply.size = 0;
    response->hosts = SPAN_NONE;

    bool is_whole = message_read(&state.message, bytes);
    int rcode = response->rcode = state.message.rcode;
    if (state.message.flags & FLAG_TC)
        response->kind = RESPONSE_TRUNCATED;
    else if (rcode == RCODE_FORMERR || (rcode == RCODE_NOTIMP && !state.message.edns_options.data))
        response->kind = RESPONSE_NO_EDNS;
    else if (!is_whole || state.message.flags & FLAG_OPCODE)
        reject(&state, RESPONSE_MALFORMED, "is cut short or damaged");
    else if (rcode == RCODE_NOERROR || rcode == RCODE_NXDOMAIN)
        classify_reply(&state);
    if (response->problem && response->kind < RESPONSE_LAME)
        response->kind = RESPONSE_MALFORMED;
    response->scrubbed_reply = buffer_span(&buffers->scrubbed_reply);
}

void response_summarise(const struct response *response, struct reply_parser *parser,
                        struct buffer *out)
{
    out->size = 0;
    buffer_put_char(
        out, (char)(response->kind == RESPONSE_ABSENCE_NO_SOA ? RESPONSE_ABSENCE : response->kind));
    buffer_put(out, wire_name_span(&response->target));
    if (response->kind == RESPONSE_RECORDS)
        buffer_put(out, reply_parse(parser, response->scrubbed_reply).rrset);
}

void response_buffers_free(struct response_buffers *buffers)
{
    buffer_free(&buffers->scrubbed_reply);
    buffer_free(&buffers->hosts);
    buffer_free(&buffers->items);
}
