#include "scanner/dns/iterator/servers.h"

#include <stdio.h>

#include "scanner/dns/scope.h"

enum { ADDRESSES_KEPT = 8 << 20, FIRMS_KEPT = 4 << 20 };

void gate_init(struct gate *gate, double rate, struct party *party)
{
    *gate = (struct gate){.rate = (float)rate, .party = party};
    list_init(&gate->waiting);
}

static void clear_party(struct party *party)
{
    wakeup_cancel(&party->gate.wakeup);
    buffer_free(&party->witness.name);
}

static void clear_server(void *server)
{
    clear_party(&((struct server *)server)->party);
}

/* The higher, the more it stands out. 0 for not at all. */
static double rank_of(const struct operator_figures *figures, size_t ranking)
{
    double tightness = figures->limit > 0 ? 1 / figures->limit : 0;
    return (double[FIRM_RANKINGS]){(double)figures->queries, (double)figures->failures,
                                   tightness}[ranking];
}

static void clear_firm(void *entry)
{
    struct firm *firm = entry;
    struct operator_figures own = {.queries = firm->queries,
                                   .failures = firm->failures,
                                   .limit = firm->limit,
                                   .seconds_waited = seconds_of(firm->waited)};
    (void)snprintf(own.name, sizeof own.name, "%.*s", SPAN_ARG(firm->entry.key));
    for (size_t ranking = 0; ranking < FIRM_RANKINGS; ranking++) {
        struct operator_figures *ranked = firm->servers->ranked[ranking], *last = ranked;
        for (size_t i = 1; i < FIRMS_RANKED; i++)
            last = rank_of(&ranked[i], ranking) < rank_of(last, ranking) ? &ranked[i] : last;
        if (rank_of(&own, ranking) > rank_of(last, ranking))
            *last = own;
    }
    lru_release(firm->party.witness.server);
    clear_party(&firm->party);
}

void servers_init(struct servers *servers, const struct dns_settings *settings,
                  const struct root *root)
{
    const struct address_list *sources = &settings->iterative.sources;
    lru_init(&servers->addresses, ADDRESSES_KEPT, clear_server);
    lru_init(&servers->firms, FIRMS_KEPT, clear_firm);
    servers->exclusions = settings->exclusions;
    servers->scopes = root->scopes | 1U << SCOPE_GLOBAL;
    servers->has_family[false] = sources->count == 0;
    servers->has_family[true] = sources->count == 0 && root_has_ipv6(root);
    for (size_t i = 0; i < sources->count; i++)
        servers->has_family[sources->items[i].socket.any.sa_family == AF_INET6] = true;
}

void servers_free(struct servers *servers, struct figures *figures)
{
    lru_free(&servers->firms);
    lru_free(&servers->addresses);
    const struct operator_figures *all = (const struct operator_figures *)servers->ranked;
    for (size_t i = 0; i < FIRM_RANKINGS * FIRMS_RANKED; i++) {
        bool is_new = all[i].name[0];
        for (size_t earlier = 0; is_new && earlier < i; earlier++)
            is_new = strcmp(all[earlier].name, all[i].name) != 0 ||
                     all[earlier].queries != all[i].queries;
        if (is_new)
            figures_add_operator(figures, &all[i]);
    }
}

struct server *servers_find(struct servers *servers, struct span address)
{
    struct server *server = lru_find(&servers->addresses, address);
    if (server)
        return server;
    server = lru_add(&servers->addresses, address, sizeof *server);
    gate_init(&server->party.gate, 0, &server->party);
    memcpy(server->address.bytes, address.data, server->address.size = address.size);
    server->bar = exclusions_hold_address(servers->exclusions, &server->address) ? BAR_EXCLUDED
                  : !(servers->scopes >> scope_of(&server->address) & 1)         ? BAR_LOCAL
                  : !servers->has_family[is_ipv6(server)]                        ? BAR_FAMILY
                                                                                 : BAR_NONE;
    return server;
}

struct firm *servers_find_firm(struct servers *servers, struct span name)
{
    struct firm *firm = lru_find(&servers->firms, name);
    if (firm)
        return firm;
    firm = lru_add(&servers->firms, name, sizeof *firm);
    firm->servers = servers;
    gate_init(&firm->party.gate, 0, &firm->party);
    return firm;
}
