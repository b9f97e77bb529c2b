#include "parsers/model/dns_stats.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "parsers/base/memory.h"

#define SET_TEXT(member, text) snprintf(member, sizeof(member), "%s", text)

void dns_stats_free(struct dns_stats *stats)
{
    for (size_t i = 0; i < stats->resolver_count; i++)
        free(stats->resolvers[i]);
    for (size_t i = 0; i < stats->perspective_count; i++)
        free(stats->perspectives[i]);
    free(stats->resolvers);
    free(stats->perspectives);
    free(stats->operators);
}

struct resolver_stats *stats_of_resolver(struct dns_stats *stats, const char *address)
{
    for (size_t i = 0; i < stats->resolver_count; i++)
        if (strcmp(stats->resolvers[i]->address, address) == 0)
            return stats->resolvers[i];
    struct resolver_stats *added = memory_new(1, sizeof *added);
    SET_TEXT(added->address, address);
    ARRAY_APPEND(stats->resolvers, stats->resolver_count, added);
    return added;
}

struct perspective_stats *stats_of_perspective_at(struct dns_stats *stats, const char *id,
                                                  const char *rir, const char *address,
                                                  const char *tls_name)
{
    struct perspective_stats *found = NULL;
    size_t others = 0;
    for (size_t i = 0; i < stats->perspective_count; i++) {
        struct perspective_stats *one = stats->perspectives[i];
        if (!strcmp(one->id, id) && !strcmp(one->address, address) &&
            !strcmp(one->tls_name, tls_name))
            found = one;
        else
            stats->perspectives[others++] = one;
    }
    found = found ? found : memory_new(1, sizeof *found);
    SET_TEXT(found->id, id);
    SET_TEXT(found->rir, rir);
    SET_TEXT(found->address, address);
    SET_TEXT(found->tls_name, tls_name);
    stats->perspective_count = others;
    ARRAY_APPEND(stats->perspectives, stats->perspective_count, found);
    return found;
}

void stats_add_operator(struct dns_stats *stats, const struct operator_stats *more)
{
    for (size_t i = 0; i < stats->operator_count; i++) {
        struct operator_stats *known = &stats->operators[i];
        if (strcmp(known->name, more->name) == 0) {
            known->queries += more->queries;
            known->failures += more->failures;
            known->limit = more->limit > 0 ? more->limit : known->limit;
            known->seconds_waited += more->seconds_waited;
            return;
        }
    }
    ARRAY_APPEND(stats->operators, stats->operator_count, *more);
}
