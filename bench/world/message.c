#include "message.h"

#include <stdlib.h>

enum { TTL = 3600, DAY = 86400 };

static void put_u32(struct buffer *out, uint32_t number)
{
    buffer_put_u16(out, (uint16_t)(number >> 16));
    buffer_put_u16(out, (uint16_t)number);
}

bool message_start(struct message *message, struct span query, struct buffer *out)
{
    struct cursor in = cursor_over(query);
    cursor_take(&in, DNS_HEADER_SIZE);
    wire_name_read(&message->name, &in, query);
    message->type = cursor_u16(&in);
    cursor_u16(&in);
    if (!cursor_ok(&in))
        return false;
    message->out = out;
    out->size = 0;
    buffer_put(out, span_head(query, query.size - in.rest.size));
    memset(out->data + 6, 0, 6);

    message->edns = cursor_u8(&in) == 0 && cursor_u16(&in) == TYPE_OPT;
    cursor_u16(&in);
    message->dnssec = message->edns && (cursor_u32(&in) & EDNS_DO);
    return true;
}

/* Ends with a pointer into the question, where that has the same end. */
static void put_owner(struct message *message, struct span owner)
{
    struct span asked = wire_name_span(&message->name), rest = owner;
    while (!span_ends_with(asked, rest))
        rest = span_skip(rest, 1 + (size_t)rest.data[0]);
    buffer_put(message->out, span_head(owner, owner.size - rest.size));
    if (rest.size == 1)
        buffer_put_char(message->out, 0);
    else
        buffer_put_u16(message->out,
                       (uint16_t)(0xC000 | (DNS_HEADER_SIZE + asked.size - rest.size)));
}

/* What follows a record's owner, up to its RDATA. */
static void put_fields(struct buffer *out, uint16_t type, size_t rdata_size)
{
    buffer_put_u16(out, type);
    buffer_put_u16(out, DNS_CLASS_IN);
    put_u32(out, TTL);
    buffer_put_u16(out, (uint16_t)rdata_size);
}

static void count_record(struct message *message, enum message_section section)
{
    message->out->data[7 + 2 * section]++;
}

static char labels_of(struct span name)
{
    char count = 0;
    for (size_t at = 0; name.data[at]; at += 1 + (size_t)name.data[at])
        count++;
    return count;
}

/* RFC 4034 section 3.1.8.1. */
static void put_signature(struct message *message, struct span zone, struct span owner,
                          uint16_t type, const struct span *rdata, size_t count)
{
    const struct zone_key *key = signer_key(message->signer, zone);
    struct buffer *data = &message->signed_data;
    data->size = 0;
    buffer_put_u16(data, type);
    buffer_put_char(data, ALGORITHM_P256);
    buffer_put_char(data, labels_of(owner));
    put_u32(data, TTL);
    put_u32(data, message->signed_at + 7 * DAY);
    put_u32(data, message->signed_at - DAY);
    buffer_put_u16(data, key->tag);
    buffer_put(data, zone);

    put_owner(message, owner);
    put_fields(message->out, TYPE_RRSIG, data->size + SIGNATURE_SIZE);
    buffer_put(message->out, buffer_span(data));

    for (size_t i = 0; i < count; i++) {
        buffer_put(data, owner);
        put_fields(data, type, rdata[i].size);
        buffer_put(data, rdata[i]);
    }
    unsigned char signature[SIGNATURE_SIZE];
    signer_sign(message->signer, key, buffer_span(data), signature);
    buffer_put_bytes(message->out, signature, sizeof signature);
}

static int compare_rdata(const void *a, const void *b)
{
    return span_compare(*(const struct span *)a, *(const struct span *)b);
}

void message_put(struct message *message, enum message_section section, struct span zone,
                 struct span owner, uint16_t type, struct span *rdata, size_t count)
{
    qsort(rdata, count, sizeof *rdata, compare_rdata);
    for (size_t i = 0; i < count; i++) {
        put_owner(message, owner);
        put_fields(message->out, type, rdata[i].size);
        buffer_put(message->out, rdata[i]);
        count_record(message, section);
    }
    if (zone.data && message->dnssec) {
        put_signature(message, zone, owner, type, rdata, count);
        count_record(message, section);
    }
}

void message_finish(struct message *message, uint16_t flags)
{
    struct buffer *out = message->out;
    out->data[2] = (char)((out->data[2] & FLAG_RD >> 8) | (FLAG_QR | flags) >> 8);
    out->data[3] = (char)flags;
    if (message->edns) {
        buffer_put(out, SPAN("\0\0\x29\x04\xD0"));
        put_u32(out, message->dnssec ? EDNS_DO : 0);
        buffer_put_u16(out, 0);
        count_record(message, IN_ADDITIONAL);
    }
}
