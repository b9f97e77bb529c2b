/* The settings of both engines, as the command line gives them. */
#pragma once

#include "parsers/base/clock.h"
#include "scanner/dns/exclusions.h"
#include "scanner/dns/perspective.h"

/* The settings of the built-in resolver. A path is NULL unless it was given. */
struct iterative_settings {
    bool wanted; /* True unless the user has named resolvers. */
    const char *root_hints;
    const char *trust_anchor; /* Or "none". */
    unsigned threads;         /* 0 for one on each core. */
    double zone_rate;
    double server_rate;   /* 0 unless it was given. */
    double operator_rate; /* 0 for no limit. */
    unsigned server_port;
    usec server_wait;
    struct address_list sources;
    bool with_servers; /* Answers name their servers. */
    bool all_servers;
    bool spares_registries; /* They get few queries, so their rate need not rise fast. */
    bool with_trace;        /* Answers have a trace from the root. */
};

/* For resolvers that are asked over TLS. A path is NULL unless it was given. */
struct tls_settings {
    const char *ca_file;
    const char *certificate;
    const char *key;
};

struct dns_settings {
    struct address_list resolvers;
    struct iterative_settings iterative;
    struct tls_settings tls;
    struct exclusions *exclusions; /* NULL for none. */
    size_t concurrency;
    double rate; /* Queries a second; 0 for no limit. */
    usec timeout;
    usec outage_wait;
    unsigned tries;
    bool no_cd_query;
    bool allow_no_soa;
    bool strict;        /* A publicly trusted CA is to act on the answers. */
    bool is_remote;     /* Of a remote perspective, and not the primary one. */
    bool for_smimea;    /* The resolvers must answer over TCP. */
    bool must_validate; /* Only a resolver that validates DNSSEC may be used. */
};

static inline const char *dns_resolver_name(const struct dns_settings *settings, size_t index)
{
    return settings->iterative.wanted ? "built-in" : settings->resolvers.items[index].text;
}
