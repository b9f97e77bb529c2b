#include "scanner/cli/ca_rules.h"

#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>

#include "output/format/formats.h"

#define ON_PERSPECTIVES " (Baseline Requirements 3.2.2.9)"
#define ON_DNSSEC " (Baseline Requirements 4.2.2.2)"

struct rule_check {
    const struct pipeline_settings *settings;
    struct console *console;
    struct fault *fault;
};

static void __attribute__((format(printf, 2, 3)))
object(const struct rule_check *check, const char *format, ...)
{
    struct buffer text = {0};
    va_list args;
    va_start(args, format);
    buffer_vprintf(&text, format, args);
    va_end(args);
    if (check->settings->dns.strict)
        fault_usage(check->fault, "--strict: %.*s", SPAN_ARG(buffer_span(&text)));
    else
        console_warn(check->console, "%.*s", SPAN_ARG(buffer_span(&text)));
    buffer_free(&text);
}

/* One form for all the ways to write a host. The unspecified address leads to loopback. */
static struct in6_addr host_of(const struct sockaddr *socket)
{
    struct in6_addr host = address_as_ipv6(socket).sin6_addr;
    uint32_t v4 = ntohl(host.s6_addr32[3]);
    bool is_localhost = IN6_IS_ADDR_V4MAPPED(&host) ? v4 == INADDR_ANY || v4 == INADDR_LOOPBACK
                                                    : IN6_IS_ADDR_UNSPECIFIED(&host);
    return is_localhost ? in6addr_loopback : host;
}

static bool is_one_host(const struct sockaddr *a, const struct sockaddr *b)
{
    struct in6_addr first = host_of(a), second = host_of(b);
    return IN6_ARE_ADDR_EQUAL(&first, &second);
}

static bool is_on_loopback(const struct address *address)
{
    struct in6_addr host = host_of(&address->socket.any);
    return IN6_IS_ADDR_LOOPBACK(&host) ||
           (IN6_IS_ADDR_V4MAPPED(&host) && host.s6_addr[12] == IN_LOOPBACKNET);
}

/* Returns what the two resolvers have in common, or NULL. */
static const char *shared_by(const struct address *a, const struct address *b)
{
    if (is_one_host(&a->socket.any, &b->socket.any))
        return "host";
    return a->tls && span_equal_nocase(span_of(a->tls_name), span_of(b->tls_name)) ? "TLS name"
                                                                                   : NULL;
}

static void check_perspectives(const struct rule_check *check)
{
    const struct perspective_list *list = &check->settings->perspectives;
    if (list->count > 0 && list->count < PERSPECTIVES_REQUIRED)
        object(
            check,
            "there are %zu remote perspectives, and the Baseline Requirements have asked for five since 2026-12-15; add more to the file of --perspectives",
            list->count);
    for (size_t i = 0; i < list->count; i++) {
        const struct perspective *one = &list->items[i], *earlier = list->items;
        if (!one->resolver.tls)
            object(
                check,
                "perspective %s is asked without TLS, so anyone on the way can forge its answers" ON_PERSPECTIVES
                "; use tls://ADDR#NAME",
                one->id);
        while (earlier < one && !shared_by(&earlier->resolver, &one->resolver))
            earlier++;
        if (earlier < one)
            object(
                check,
                "perspectives %s and %s have one %s (%s%s%s), so one resolver may count twice" ON_PERSPECTIVES
                "; give each its own",
                earlier->id, one->id, shared_by(&earlier->resolver, &one->resolver),
                one->resolver.text, one->resolver.tls ? "#" : "", one->resolver.tls_name);
    }
}

static bool is_this_machine(const struct address *address, struct fault *fault)
{
    struct ifaddrs *all;
    if (getifaddrs(&all) != 0)
        return fault_fail(fault, "--strict: this machine's addresses cannot be listed: %s",
                          strerror(errno));
    struct in6_addr host = host_of(&address->socket.any);
    bool found = IN6_IS_ADDR_LOOPBACK(&host);
    for (const struct ifaddrs *own = all; own; own = own->ifa_next)
        found |= own->ifa_addr && !(own->ifa_flags & IFF_LOOPBACK) &&
                 (own->ifa_addr->sa_family == AF_INET || own->ifa_addr->sa_family == AF_INET6) &&
                 is_one_host(own->ifa_addr, &address->socket.any);
    freeifaddrs(all);
    return found;
}

static void check_apart_from_primary(const struct rule_check *check, const struct perspective *one)
{
    const struct dns_settings *dns = &check->settings->dns;
    bool is_here = dns->iterative.wanted;
    const char *shared = NULL;
    for (size_t i = 0; !shared && i < dns->resolvers.count; i++) {
        shared = shared_by(&dns->resolvers.items[i], &one->resolver);
        is_here |= is_on_loopback(&dns->resolvers.items[i]);
    }
    if (shared || (is_here && is_this_machine(&one->resolver, check->fault)))
        object(check,
               "perspective %s (%s#%s) has the primary's %s, and so is not remote" ON_PERSPECTIVES
               "; put it in another network",
               one->id, one->resolver.text, one->resolver.tls_name, shared ? shared : "host");
}

static void check_primary(const struct rule_check *check)
{
    const struct dns_settings *dns = &check->settings->dns;
    if (span_is(span_of(dns->iterative.trust_anchor), "none"))
        object(check, "the primary perspective must validate DNSSEC" ON_DNSSEC
                      "; leave out --trust-anchor none");
    for (size_t i = 0; i < dns->resolvers.count; i++)
        if (!dns->resolvers.items[i].tls && !is_on_loopback(&dns->resolvers.items[i]))
            object(
                check,
                "anyone on the way to %s can forge its DNSSEC validation" ON_DNSSEC
                "; use a resolver on loopback, one over TLS (-r tls://ADDR#NAME), or the built-in one (--iterative)",
                dns->resolvers.items[i].text);
    for (size_t i = 0; i < check->settings->perspectives.count; i++)
        check_apart_from_primary(check, &check->settings->perspectives.items[i]);
}

static void check_options(const struct rule_check *check, const struct options *options)
{
    const struct dns_settings *dns = &check->settings->dns;
    const struct {
        bool is_broken;
        const char *rule;
    } rules[] = {
        {options->ccadb, "a CA acts only on its own decisions; give --issuer in place of --ccadb"},
        {!options->caa.decides, "a permit is for one CA; name it with --issuer"},
        {!options->caa.cert_type_given,
         "TLS and S/MIME have different CAA properties; give --cert-type tls or --cert-type smime"},
        {options->format == &format_csv,
         "a row must hold its evidence (Baseline Requirements 5.4.1), which CSV cannot; write jsonl or json"},
        {options->caa.nxdomain_cut,
         "every name on the climb must be asked (RFC 8659 section 3); leave out --nxdomain-cut"},
        {dns->allow_no_soa,
         "a lame server's empty reply is a failure and no permit; leave out --allow-no-soa"},
        {options->input.prefixes,
         "an address may have records that its block has not; list the addresses, without --prefixes or --split"},
        {!options->perspectives, "five remote perspectives must be asked" ON_PERSPECTIVES
                                 "; list them in a file for --perspectives"},
    };
    for (size_t i = 0; i < COUNT_OF(rules); i++)
        if (rules[i].is_broken)
            object(check, "%s", rules[i].rule);
}

bool ca_rules_apply(const struct options *options, struct console *console, struct fault *fault)
{
    struct rule_check check = {
        .settings = &options->job.pipeline, .console = console, .fault = fault};
    bool strict = check.settings->dns.strict;
    if (strict)
        check_options(&check, options);
    check_perspectives(&check);
    if (strict)
        check_primary(&check);
    return !fault->kind;
}
