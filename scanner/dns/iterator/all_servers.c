#include "scanner/dns/iterator/all_servers.h"

#include <xxhash.h>

#include "parsers/base/memory.h"

struct all_servers {
    size_t host;
    int weight; /* Of the reply that counts so far; 0 while there is none. */
};

/* A registry is not asked a dozen times for each name that it does not have. */
const struct name_server *all_servers_host(struct lookup *lookup)
{
    const struct zone *zone = lookup->zone;
    if (!lookup->iterator->settings->iterative.all_servers || !lookup->query ||
        lookup->type != TYPE_CAA || (zone->is_registry && lookup->name.size > zone_name(zone).size))
        return NULL;
    if (!lookup->all_servers)
        lookup->all_servers = memory_new(1, sizeof *lookup->all_servers);
    return lookup->all_servers->host < zone->set->count
               ? &zone->set->hosts[lookup->all_servers->host]
               : NULL;
}

bool all_servers_prefers(struct lookup *lookup, const struct response *response)
{
    struct all_servers *all_servers = lookup->all_servers;
    struct buffer *text = lookup->iterator->scratch;
    response_summarise(response, &lookup->iterator->client.network->parser, text);
    uint64_t summary = XXH3_64bits(text->data, text->size) | 1;
    int weight = response->kind == RESPONSE_DOUBTFUL  ? 1
                 : response->kind == RESPONSE_ABSENCE ? 2
                                                      : 3;
    if (!lookup->first_summary)
        lookup->first_summary = summary;
    lookup->servers_differ |= summary != lookup->first_summary;
    if (weight <= all_servers->weight)
        return false;
    all_servers->weight = weight;
    return true;
}

bool all_servers_go_on(struct lookup *lookup)
{
    return ++lookup->all_servers->host < lookup->zone->set->count;
}
