#include "scanner/clients/engine.h"

#include "scanner/dns/client/exclusion_filter.h"
#include "scanner/dns/iterator/iterator.h"
#include "scanner/dns/stub/resolver_sockets.h"
#include "scanner/dns/stub/stub.h"

static struct upstream *open_upstream(struct network *network, const struct dns_settings *settings,
                                      size_t index, struct fault *fault)
{
    return resolver_sockets_create(network, &settings->resolvers.items[index], &settings->tls,
                                   fault);
}

struct client *engine_open(struct network *network, const struct dns_settings *settings,
                           struct dns_stats *stats, struct logger *logger, struct fault *fault)
{
    if (settings->iterative.wanted)
        return iterator_create(network, settings, socket_pool_open, stats, logger, fault);
    struct client *stub = stub_create(network, settings, open_upstream, stats, logger, fault);
    if (!stub || !settings->exclusions || settings->is_remote)
        return stub;
    log_warn(
        logger,
        "--exclude holds back only identifiers here, not the aliases and servers that a resolver follows; the built-in resolver sees those too");
    return exclusion_filter_create(stub, settings->exclusions);
}
