#include "parsers/identifier/host.h"

#include "parsers/identifier/address.h"
#include "parsers/identifier/domain.h"

void host_read_name(struct identifier *identifier, struct span text)
{
    bool wildcard = text_take_prefix(&text, SPAN("*."));
    if (domain_read(identifier, text, FLAW_BAD_DOMAIN))
        identifier->kind = wildcard ? KIND_WILDCARD : KIND_DOMAIN;
}

static void read_address(struct identifier *identifier, struct span text)
{
    struct ip_address address;
    if (address_parse(&address, text))
        address_identify(identifier, &address);
    else if (span_has(text, ':'))
        identifier_reject(identifier, FLAW_BAD_IP, "the IPv6 address is malformed");
    else
        identifier_reject(identifier, FLAW_BAD_IP,
                          "an IPv4 address is four numbers from 0 to 255 with no leading zeros");
}

static bool resembles_ipv4(struct span text)
{
    return text_is_made_of(text, "0123456789.-") && span_has(text, '.') && text.data[0] != '.';
}

static bool resembles_ipv6(struct span text)
{
    struct span first;
    return span_split(&text, ':', &first) && span_has(text, ':') &&
           text_while(first, HEX_DIGITS) == first.size;
}

static bool is_port(struct span text)
{
    uint64_t port;
    return text_take_prefix(&text, SPAN(":")) && span_to_number(text, UINT16_MAX, &port);
}

static void read_host_and_port(struct identifier *identifier, struct span text)
{
    if (text_take_prefix(&text, SPAN("["))) {
        struct span address;
        span_split(&text, ']', &address);
        if (text.data && (text.size == 0 || is_port(text)))
            read_address(identifier, address);
        else
            identifier_reject(identifier, FLAW_BAD_IP, "expected [ADDRESS] or [ADDRESS]:PORT");
        return;
    }
    struct span host = text_before(text, ":");
    if (resembles_ipv6(text))
        read_address(identifier, text);
    else if (host.size < text.size && !is_port(span_skip(text, host.size)))
        identifier_reject(identifier, resembles_ipv4(host) ? FLAW_BAD_IP : FLAW_BAD_DOMAIN,
                          "what follows the ':' is not a port number");
    else if (resembles_ipv4(host))
        read_address(identifier, span_head(host, host.size - span_ends_with(host, SPAN("."))));
    else
        host_read_name(identifier, host);
}

/* The size of SCHEME:// (RFC 3986 section 3.1), or 0. */
static size_t scheme_size(struct span text)
{
    size_t size = text_while_alnum(text, "+-");
    return size > 0 && span_starts_with(span_skip(text, size), SPAN("://")) ? size + 3 : 0;
}

bool host_is_url(struct span text)
{
    return scheme_size(text) > 0;
}

bool host_is_file_name(struct span text)
{
    struct span extension = text_take_last_label(&text);
    return text.data &&
           text_is_among(
               extension,
               "asp aspx cfm cgi css gif htm html jpeg jpg js json jsp pdf php png shtml svg txt xml");
}

/* The path is dropped unread, so nothing that was meant to be checked may hide in it. What follows
 * a comma may be more of it, as in `/0,85,20.html`, or another name. */
static bool is_only_path(struct span path)
{
    struct span tail = span_skip(path, text_until(path, ",;|"));
    for (struct span piece; text_split(&tail, ",;|", &piece);) {
        struct span start = text_before(piece, "/?#=");
        if (span_has(piece, '@') || host_is_url(piece) ||
            (text_has_dotted_name(start) && !host_is_file_name(start)))
            return false;
    }
    return !text_has_any(path, " \t\r\n");
}

static void read_url(struct identifier *identifier, struct span text)
{
    struct span authority = text_before(text, "/?#");
    const char *at = memrchr(authority.data, '@', authority.size);
    size_t user_size = at ? (size_t)(at - authority.data) + 1 : 0;

    /* Browsers end the host at a backslash and libraries do not. */
    if (text_has_any(span_head(authority, user_size), "\\ \t,;|") ||
        !is_only_path(span_skip(text, authority.size)))
        identifier_reject(identifier, FLAW_BAD_DOMAIN,
                          "the URL is malformed, or more text follows it");
    else
        read_host_and_port(identifier, span_skip(authority, user_size));
}

/* Without a scheme, a slash may start a prefix length or a path, or join two names. */
static void read_slashed(struct identifier *identifier, struct span text)
{
    struct span host = text_before(text, "/");
    struct span path = span_skip(text, host.size);
    struct ip_address address;
    size_t host_bits;

    if (address_parse_prefix(&address, &host_bits, text))
        identifier_reject(
            identifier, FLAW_UNSUPPORTED,
            "this is a prefix; scan checks it with --prefixes, or each of its addresses with --expand-cidr");
    else if (resembles_ipv4(host) || resembles_ipv6(host))
        identifier_reject(identifier, FLAW_BAD_IP, "the prefix is malformed");
    else if (span_has(host, '.') && !text_has_dotted_name(path))
        read_url(identifier, text);
    else
        identifier_reject(identifier, FLAW_BAD_DOMAIN,
                          "a domain name has no '/', and a URL starts with a scheme");
}

void host_read(struct identifier *identifier, struct span text)
{
    size_t scheme = scheme_size(text);
    if (scheme)
        read_url(identifier, span_skip(text, scheme));
    else if (span_has(text, '/'))
        read_slashed(identifier, text);
    else
        read_host_and_port(identifier, text);
}
