#include "scanner/dns/domain.h"

#include "parsers/base/text.h"

/* Operators that name their servers with one label under several suffixes. A zone may use any
 * subset of them. */
static const struct {
    const char *label, *operator_name;
} operator_aliases[] = {
    {"1and1-dns", "1and1-dns.com"},
    {"awsdns", "awsdns.co.uk"},
    {"awsdns-us-gov", "awsdns-us-gov.com"},
    {"azure-dns", "azure-dns.com"},
    {"cloudns", "cloudns.net"},
    {"constellix", "constellix.com"},
    {"digicertdns", "digicertdns.com"},
    {"dnsimple", "dnsimple.com"},
    {"dnsimple-edge", "dnsimple.com"},
    {"dnsmadeeasy", "dnsmadeeasy.com"},
    {"easydns", "easydns.com"},
    {"foundationdns", "foundationdns.com"},
    {"siteground", "siteground.net"},
    {"uberns", "uberns.com"},
    {"ui-dns", "ui-dns.biz"},
    {"ultradns", "ultradns.biz"},
    {"ultradns2", "ultradns.biz"},
    {"zoneedit", "zoneedit.com"},
};

static struct span last_labels(struct span name, size_t count)
{
    struct span tail = SPAN("");
    for (; count > 0; count--) {
        if (tail.size == name.size)
            return SPAN_NONE;
        tail = name_step_down(name, tail.size);
    }
    return tail;
}

struct span domain_of(const psl_ctx_t *suffixes, const char *name)
{
    struct span rest = span_of(name), domain = SPAN_NONE;
    if (span_ends_with(rest, SPAN(".in-addr.arpa")))
        return last_labels(rest, 2 + 2);
    if (span_ends_with(rest, SPAN(".ip6.arpa")))
        return last_labels(rest, 2 + 8);
    while (span_has(rest, '.') && !psl_is_public_suffix2(suffixes, rest.data, PSL_TYPE_ICANN)) {
        domain = rest;
        rest = name_parent(rest);
    }
    return domain;
}

struct span operator_of(const psl_ctx_t *suffixes, const char *host, char room[NAME_WIRE_MAX])
{
    struct span domain = domain_of(suffixes, host);
    domain = domain.data ? domain : span_of(*host ? host : ".");
    size_t label = text_until(domain, "."), kept = label;
    while (kept > 0 && ascii_is_digit(domain.data[kept - 1]))
        kept--;
    kept = kept > 1 && kept < label && domain.data[kept - 1] == '-' ? kept - 1 : label;
    for (size_t i = 0; i < COUNT_OF(operator_aliases); i++)
        if (span_is(span_head(domain, kept), operator_aliases[i].label))
            return span_of(operator_aliases[i].operator_name);
    memcpy(mempcpy(room, domain.data, kept), domain.data + label, domain.size - label);
    return (struct span){room, kept + domain.size - label};
}
