#include "parsers/identifier/address.h"

#include <arpa/inet.h>

/* inet_pton() would do, but copying the text to end it with NUL costs more than reading it. */
static bool parse_ipv4(uint8_t *octets, struct span text)
{
    size_t i = 0;
    for (size_t n = 0; n < IPV4_SIZE; n++) {
        if (n > 0 && (i == text.size || text.data[i++] != '.'))
            return false;
        size_t start = i;
        unsigned value = 0;
        while (i < text.size && i - start < 3 && ascii_is_digit(text.data[i]))
            value = value * 10 + (unsigned)(text.data[i++] - '0');
        if (i == start || value > UINT8_MAX || (text.data[start] == '0' && i - start > 1))
            return false;
        octets[n] = (uint8_t)value;
    }
    return i == text.size;
}

static bool parse_ipv6(uint8_t *bytes, struct span text)
{
    char terminated[ADDRESS_TEXT_MAX];
    if (text.size >= sizeof terminated || !span_has(text, ':') || span_has(text, '\0'))
        return false;
    memcpy(terminated, text.data, text.size);
    terminated[text.size] = '\0';
    return inet_pton(AF_INET6, terminated, bytes) == 1;
}

bool address_parse(struct ip_address *address, struct span text)
{
    address->size = parse_ipv4(address->bytes, text) ? IPV4_SIZE : IPV6_SIZE;
    return address->size == IPV4_SIZE || parse_ipv6(address->bytes, text);
}

bool address_parse_prefix(struct ip_address *address, size_t *host_bits, struct span text)
{
    struct span first;
    uint64_t length;
    if (!span_split(&text, '/', &first) || !address_parse(address, first) ||
        !span_to_number(text, address->size * 8, &length))
        return false;
    *host_bits = address->size * 8 - (size_t)length;
    return true;
}

struct span address_format(const struct ip_address *address, char room[ADDRESS_TEXT_MAX])
{
    int family = address->size == IPV4_SIZE ? AF_INET : AF_INET6;
    return span_of(inet_ntop(family, address->bytes, room, ADDRESS_TEXT_MAX));
}

static char *put_octet_label(char *out, uint8_t octet)
{
    if (octet >= 100)
        *out++ = (char)('0' + octet / 100);
    if (octet >= 10)
        *out++ = (char)('0' + octet / 10 % 10);
    *out++ = (char)('0' + octet % 10);
    *out++ = '.';
    return out;
}

static char *put_nibble_labels(char *out, uint8_t byte)
{
    static const char digits[] = "0123456789abcdef";
    *out++ = digits[byte & 15];
    *out++ = '.';
    *out++ = digits[byte >> 4];
    *out++ = '.';
    return out;
}

/* RFC 1035 section 3.5 and RFC 3596 section 2.5. */
void address_identify(struct identifier *identifier, const struct ip_address *address)
{
    char *out = identifier->name;
    if (address->size == IPV4_SIZE) {
        for (size_t i = IPV4_SIZE; i-- > 0;)
            out = put_octet_label(out, address->bytes[i]);
        out = stpcpy(out, "in-addr.arpa");
    } else {
        for (size_t i = IPV6_SIZE; i-- > 0;)
            out = put_nibble_labels(out, address->bytes[i]);
        out = stpcpy(out, "ip6.arpa");
    }
    identifier->kind = KIND_IP;
    identifier->flaw = FLAW_NONE;
    identifier->problem = NULL;
    identifier->local_part = SPAN_NONE;
    identifier->name_size = (size_t)(out - identifier->name);
}
