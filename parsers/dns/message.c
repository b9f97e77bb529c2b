#include "parsers/dns/message.h"

#include "parsers/dns/types.h"

enum { COUNTS_AT = 6, RECORD_NUMBERS_SIZE = 10, SOA_NUMBERS_SIZE = 20 };

#define POINTER_TO_QUESTION SPAN("\xC0\x0C")

/* Returns its class. The TTL is as it stands. */
static inline uint16_t read_record(struct cursor *in, struct dns_record *record)
{
    record->owner = in->rest;
    wire_name_skip(in);
    struct cursor numbers = cursor_over(cursor_take(in, RECORD_NUMBERS_SIZE));
    record->type = cursor_u16(&numbers);
    uint16_t class = cursor_u16(&numbers);
    record->ttl = cursor_u32(&numbers);
    record->rdata = cursor_take(in, cursor_u16(&numbers));
    return class;
}

static inline void pass_section(struct dns_message *message, struct dns_section *section,
                                struct cursor *in)
{
    section->in = *in;
    for (unsigned i = 0; i < section->count && cursor_ok(in); i++) {
        if (section == &message->additional && in->rest.size == 0) {
            section->count = i;
            message->overcounts = true;
            return;
        }
        struct dns_record record;
        read_record(in, &record);
        if (section == &message->additional && record.type == TYPE_OPT && cursor_ok(in)) {
            message->rcode |= (int)(record.ttl >> 24) << 4;
            message->edns_options = record.rdata;
        }
    }
}

bool message_read(struct dns_message *message, struct span bytes)
{
    struct cursor in = cursor_over(bytes);
    cursor_u16(&in); /* The id. */
    message->bytes = bytes;
    message->flags = cursor_u16(&in);
    message->rcode = message->flags & FLAG_RCODE;
    message->name.size = message->type = 0;
    message->edns_options = SPAN_NONE;
    message->overcounts = false;
    message->answer = message->authority = message->additional = (struct dns_section){0};
    uint16_t question_count = cursor_u16(&in);
    if (question_count != 1)
        return question_count == 0 && message->rcode != RCODE_NOERROR &&
               message->rcode != RCODE_NXDOMAIN;

    message->answer.count = cursor_u16(&in);
    message->authority.count = cursor_u16(&in);
    message->additional.count = cursor_u16(&in);
    wire_name_read(&message->name, &in, bytes);
    message->type = cursor_u16(&in);
    cursor_u16(&in); /* The class. */
    pass_section(message, &message->answer, &in);
    pass_section(message, &message->authority, &in);
    pass_section(message, &message->additional, &in);
    return cursor_ok(&in);
}

bool section_next(struct dns_section *section, struct dns_record *record)
{
    while (section->count > 0) {
        section->count--;
        if (read_record(&section->in, record) == DNS_CLASS_IN && cursor_ok(&section->in)) {
            record->ttl = record->ttl > INT32_MAX ? 0 : record->ttl;
            return true;
        }
    }
    return false;
}

bool message_name(const struct dns_message *message, struct span place, struct wire_name *name)
{
    struct cursor in = cursor_over(place);
    wire_name_read(name, &in, message->bytes);
    return cursor_ok(&in);
}

bool message_rdata(const struct dns_message *message, const struct dns_record *record,
                   struct buffer *out)
{
    const struct record_type *type = record_type_of(record->type);
    struct cursor in = cursor_over(record->rdata);
    if (!type || type->names == 0) {
        buffer_put(out, record->rdata);
        return !type || !type->is_well_formed || type->is_well_formed(record->rdata);
    }
    buffer_put(out, cursor_take(&in, type->before));
    for (unsigned i = 0; i < type->names; i++) {
        struct wire_name name;
        wire_name_read(&name, &in, message->bytes);
        buffer_put(out, wire_name_span(&name));
    }
    buffer_put(out, cursor_take(&in, type->after));
    return cursor_ok(&in) && in.rest.size == 0;
}

bool soa_negative_ttl(const struct dns_record *soa, uint32_t *ttl)
{
    struct cursor in = cursor_over(soa->rdata);
    wire_name_skip(&in);                    /* MNAME */
    wire_name_skip(&in);                    /* RNAME */
    cursor_take(&in, SOA_NUMBERS_SIZE - 4); /* SERIAL, REFRESH, RETRY, EXPIRE */
    uint32_t minimum = cursor_u32(&in);
    *ttl = minimum > INT32_MAX ? 0 : minimum < soa->ttl ? minimum : soa->ttl;
    return cursor_ok(&in);
}

void message_begin(struct buffer *out, uint16_t flags, struct span name, unsigned type)
{
    out->size = 0;
    buffer_put_u16(out, 0);
    buffer_put_u16(out, flags);
    buffer_put(out, SPAN("\0\1\0\0\0\0\0\0"));
    buffer_put(out, name);
    buffer_put_u16(out, (uint16_t)type);
    buffer_put_u16(out, DNS_CLASS_IN);
}

struct span message_question(struct span message)
{
    struct span rest = span_skip(message, DNS_HEADER_SIZE);
    struct cursor in = cursor_over(rest);
    wire_name_skip(&in);
    cursor_u16(&in);
    return span_head(rest, rest.size - in.rest.size);
}

static void add_to_u16(char *place, size_t more)
{
    size_t sum = ((size_t)(uint8_t)place[0] << 8 | (uint8_t)place[1]) + more;
    place[0] = (char)(sum >> 8);
    place[1] = (char)sum;
}

bool message_add(struct buffer *out, enum dns_section_id section, struct span owner,
                 const struct dns_message *from, const struct dns_record *record)
{
    bool is_asked = span_starts_with(span_skip(buffer_span(out), DNS_HEADER_SIZE), owner);
    buffer_put(out, is_asked && owner.size > 1 ? POINTER_TO_QUESTION : owner);
    buffer_put_u16(out, record->type);
    buffer_put_u16(out, DNS_CLASS_IN);
    buffer_put_u16(out, (uint16_t)(record->ttl >> 16));
    buffer_put_u16(out, (uint16_t)record->ttl);
    buffer_put_u16(out, 0);
    size_t start = out->size;
    bool sound = message_rdata(from, record, out);
    add_to_u16(out->data + start - 2, out->size - start);
    add_to_u16(out->data + COUNTS_AT + 2 * section, 1);
    return sound && out->size <= DNS_MESSAGE_MAX;
}

void message_copy_with_question(struct buffer *out, struct span message, struct span name,
                                unsigned type)
{
    struct dns_message from;
    struct wire_name owner;
    message_read(&from, message);
    message_begin(out, from.flags, name, type);
    struct dns_section *sections[] = {&from.answer, &from.authority};
    for (enum dns_section_id id = SECTION_ANSWER; id <= SECTION_AUTHORITY; id++)
        for (struct dns_record record; section_next(sections[id], &record);)
            if (message_name(&from, record.owner, &owner))
                message_add(out, id, wire_name_span(&owner), &from, &record);
}
