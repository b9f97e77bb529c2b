#include "scanner/dns/iterator/servers.h"

#include <stdio.h>

#include "scanner/dns/scope.h"

enum { ADDRESSES_KEPT = 8 << 20, OPERATORS_KEPT = 4 << 20 };

void rate_queue_init(struct rate_queue *queue, double rate, struct server_state *state)
{
    *queue = (struct rate_queue){.rate = (float)rate, .state = state};
}

static void clear_server_state(struct server_state *state)
{
    wakeup_cancel(&state->queue.wakeup);
    buffer_free(&state->probe_query.name);
}

static void clear_server(void *server)
{
    clear_server_state(&((struct server *)server)->state);
}

/* The operator's score in a ranking: by queries, by failures, or by the lowest limit. 0 if none. */
static double rank_of(const struct operator_stats *stats, size_t ranking)
{
    double tightness = stats->limit > 0 ? 1 / stats->limit : 0;
    return (double[OPERATOR_RANKINGS]){(double)stats->queries, (double)stats->failures,
                                       tightness}[ranking];
}

static void clear_operator(void *entry)
{
    struct dns_operator *op = entry;
    struct operator_stats own = {.queries = op->queries,
                                 .failures = op->failures,
                                 .limit = op->limit,
                                 .seconds_waited = seconds_of(op->waited)};
    (void)snprintf(own.name, sizeof own.name, "%.*s", SPAN_ARG(op->entry.key));
    for (size_t ranking = 0; ranking < OPERATOR_RANKINGS; ranking++) {
        struct operator_stats *ranked = op->servers->ranked[ranking], *last = ranked;
        for (size_t i = 1; i < OPERATORS_RANKED; i++)
            last = rank_of(&ranked[i], ranking) < rank_of(last, ranking) ? &ranked[i] : last;
        if (rank_of(&own, ranking) > rank_of(last, ranking))
            *last = own;
    }
    lru_release(op->state.probe_query.server);
    wakeup_cancel(&op->ceiling.wakeup);
    clear_server_state(&op->state);
}

void servers_init(struct servers *servers, const struct dns_settings *settings,
                  const struct root *root)
{
    const struct address_list *sources = &settings->iterative.sources;
    lru_init(&servers->addresses, ADDRESSES_KEPT, clear_server);
    lru_init(&servers->operators, OPERATORS_KEPT, clear_operator);
    servers->exclusions = settings->exclusions;
    servers->operator_rate = settings->iterative.operator_rate;
    servers->scopes = root->scopes | 1U << SCOPE_GLOBAL;
    servers->has_family[false] = sources->count == 0;
    servers->has_family[true] = sources->count == 0 && root_has_ipv6(root);
    for (size_t i = 0; i < sources->count; i++)
        servers->has_family[sources->items[i].socket.any.sa_family == AF_INET6] = true;
}

void servers_free(struct servers *servers, struct dns_stats *stats)
{
    lru_free(&servers->operators);
    lru_free(&servers->addresses);
    const struct operator_stats *all = (const struct operator_stats *)servers->ranked;
    for (size_t i = 0; i < OPERATOR_RANKINGS * OPERATORS_RANKED; i++) {
        bool is_new = all[i].name[0];
        for (size_t earlier = 0; is_new && earlier < i; earlier++)
            is_new = strcmp(all[earlier].name, all[i].name) != 0 ||
                     all[earlier].queries != all[i].queries;
        if (is_new)
            stats_add_operator(stats, &all[i]);
    }
}

struct server *servers_find(struct servers *servers, struct span address)
{
    struct server *server = lru_find(&servers->addresses, address);
    if (server)
        return server;
    server = lru_add(&servers->addresses, address, sizeof *server);
    rate_queue_init(&server->state.queue, 0, &server->state);
    memcpy(server->address.bytes, address.data, server->address.size = address.size);
    struct ip_address final = scope_after_nat64(&server->address);
    bool is_excluded = exclusions_match_address(servers->exclusions, &server->address) ||
                       exclusions_match_address(servers->exclusions, &final);
    server->restriction = is_excluded ? RESTRICTION_EXCLUDED
                          : !(servers->scopes >> scope_of(&server->address) & 1)
                              ? RESTRICTION_NOT_PUBLIC
                          : !servers->has_family[is_ipv6(server)] ? RESTRICTION_NO_SOURCE
                                                                  : RESTRICTION_NONE;
    return server;
}

struct dns_operator *servers_find_operator(struct servers *servers, struct span name)
{
    struct dns_operator *op = lru_find(&servers->operators, name);
    if (op)
        return op;
    op = lru_add(&servers->operators, name, sizeof *op);
    op->servers = servers;
    rate_queue_init(&op->state.queue, 0, &op->state);
    rate_queue_init(&op->ceiling, servers->operator_rate, NULL);
    return op;
}
