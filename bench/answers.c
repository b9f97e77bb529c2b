#include "answers.h"

#include "parsers/base/cursor.h"
#include "parsers/dns/protocol.h"

bool question_read(const struct packet *packet, struct question *question)
{
    struct cursor in = cursor_over((struct span){packet->bytes, packet->size});
    cursor_take(&in, DNS_HEADER_SIZE);
    *question = (struct question){.name = in.rest};
    size_t last_at = DNS_HEADER_SIZE;
    for (struct span label; (label = cursor_take(&in, cursor_u8(&in))).size > 0;) {
        if (question->labels++ == 0)
            question->first_label = label;
        question->zone_at = last_at;
        last_at = (size_t)(label.data - 1 - packet->bytes);
    }
    question->name.size -= in.rest.size;
    question->type = cursor_u16(&in);
    cursor_u16(&in);
    question->end = packet->size - in.rest.size;
    return cursor_ok(&in);
}

static void put(struct packet *packet, struct span bytes)
{
    memcpy(packet->bytes + packet->size, bytes.data, bytes.size);
    packet->size += bytes.size;
}

static void put_caa(struct packet *packet, struct span tag, struct span value)
{
    put(packet, SPAN("\xC0\x0C\x01\x01\0\1\0\0\x0E\x10\0")); /* The question's name, for an hour. */
    put(packet, (struct span){(char[]){(char)(2 + tag.size + value.size), 0, (char)tag.size}, 3});
    put(packet, tag);
    put(packet, value);
    packet->bytes[7]++;
}

static void put_address(struct packet *packet, char host)
{
    put(packet, SPAN("\xC0\x0C\0\1\0\1\0\0\x0E\x10\0\4\x7F\0\0"));
    put(packet, (struct span){&host, 1});
    packet->bytes[7]++;
}

static void put_soa(struct packet *packet, struct span owner)
{
    put(packet, owner);
    put(packet, SPAN("\0\6\0\1\0\0\x0E\x10\0\x16\0\0"));
    for (int i = 0; i < 5; i++)
        put(packet, SPAN("\0\0\x0E\x10"));
    packet->bytes[9] = 1;
}

bool packet_answer(struct packet *packet, const struct question *question, unsigned hosting,
                   bool secure)
{
    bool edns = packet->bytes[11] != 0;
    bool v4 = span_ends_with(question->name, SPAN("\7in-addr\4arpa\0"));
    bool v6 = span_ends_with(question->name, SPAN("\3ip6\4arpa\0"));
    bool publishes = question->type == TYPE_CAA && question->labels == (v4 ? 5 : 2);
    struct span issuer = span_ends_with(question->first_label, SPAN("3"))   ? SPAN("ca.example")
                         : span_ends_with(question->first_label, SPAN("7")) ? SPAN("other.example")
                                                                            : SPAN_NONE;
    packet->size = question->end;
    packet->bytes[2] = (char)(packet->bytes[2] | FLAG_QR >> 8);
    packet->bytes[3] = (char)(FLAG_RA | (v6 && question->labels > 14 ? RCODE_NXDOMAIN : 0));
    memset(packet->bytes + 6, 0, 6);
    if (hosting > 0) {
        bool lame = span_starts_with(question->first_label, SPAN("lame"));
        packet->bytes[2] = (char)(packet->bytes[2] | FLAG_AA >> 8);
        packet->bytes[3] = lame ? RCODE_REFUSED : RCODE_NOERROR;
    }
    if (publishes && issuer.data && v4) {
        put_caa(packet, SPAN("ip"), issuer);
    } else if (publishes && issuer.data) {
        put_caa(packet, SPAN("issuemail"), issuer);
        put_caa(packet, SPAN("issue"), issuer);
    } else if (hosting > 0 && question->type == TYPE_A) {
        put_address(packet, (char)hosting);
    } else if (hosting > 0) {
        put_soa(packet, (struct span){(char[]){'\xC0', (char)question->zone_at}, 2});
    } else {
        put_soa(packet, SPAN("\0"));
    }
    if (edns) {
        put(packet, SPAN("\0\0\x29\x04\xD0\0\0\0\0\0\0"));
        packet->bytes[11] = 1;
    }
    packet->bytes[3] = (char)(packet->bytes[3] | (secure ? FLAG_AD : 0));
    return !span_starts_with(question->first_label, SPAN("dead"));
}
