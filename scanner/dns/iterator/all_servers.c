#include "scanner/dns/iterator/all_servers.h"

#include <stdlib.h>

#include "parsers/base/memory.h"

/* Which answer stands for all, from the least preferred. */
enum rank {
    RANK_NONE,
    RANK_LAST_RESORT_ABSENCE,
    RANK_LAST_RESORT_RECORDS,
    RANK_FAILURE,
    RANK_ABSENCE,
    RANK_RECORDS,
};

struct pending_alias {
    struct wire_name target;
    struct alias_chain chain; /* It holds its set and server. */
};

struct all_servers {
    /* At the current zone. */
    size_t host;
    bool has_reply, has_last_resort;

    struct pending_alias *aliases;
    size_t alias_count, aliases_followed;

    struct buffer answers; /* The distinct ones, as answer_add_variant() packs them. */
    size_t best_at;        /* Where the one with the highest rank begins. */
    enum rank best_rank;
    uint32_t ttl;       /* The least of all, */
    enum dnssec dnssec; /* and the worst. */
    struct buffer others;
};

void all_servers_begin(struct lookup *lookup)
{
    if (lookup->iterator->settings->iterative.all_servers && lookup->query &&
        lookup->type == TYPE_CAA) {
        lookup->all_servers = memory_new(1, sizeof *lookup->all_servers);
        lookup->all_servers->ttl = UINT32_MAX;
    }
}

void all_servers_end(struct lookup *lookup)
{
    struct all_servers *all = lookup->all_servers;
    if (!all)
        return;
    for (size_t i = 0; i < all->alias_count; i++) {
        lru_release(all->aliases[i].chain.first_set);
        lru_release(all->aliases[i].chain.first_server);
    }
    free(all->aliases);
    buffer_free(&all->answers);
    buffer_free(&all->others);
    free(all);
    lookup->all_servers = NULL;
}

void all_servers_enter_zone(struct lookup *lookup)
{
    struct all_servers *all = lookup->all_servers;
    if (all)
        all->host = all->has_reply = all->has_last_resort = false;
}

/* A registry is not asked a dozen times for each name that it does not have. */
const struct name_server *all_servers_host(const struct lookup *lookup)
{
    const struct zone *zone = lookup->zone;
    if (!lookup->all_servers || (zone->is_registry && lookup->name.size > zone_name(zone).size))
        return NULL;
    return &zone->set->hosts[lookup->all_servers->host];
}

bool all_servers_zone_has_answered(const struct lookup *lookup)
{
    const struct all_servers *all = lookup->all_servers;
    return all &&
           (all->has_reply || (all->has_last_resort &&
                               selection_all_replied(&lookup->asking.selection,
                                                     &lookup->iterator->dispatch, lookup->zone)));
}

bool all_servers_is_last_host(const struct lookup *lookup)
{
    return lookup->all_servers->host + 1 >= lookup->zone->set->count;
}

bool all_servers_next_host(struct lookup *lookup)
{
    if (all_servers_is_last_host(lookup))
        return false;
    lookup->all_servers->host++;
    return true;
}

static void note_reply(struct lookup *lookup)
{
    lookup->all_servers->has_last_resort |= lookup->reply.is_last_resort;
    lookup->all_servers->has_reply |= !lookup->reply.is_last_resort;
}

static enum rank rank_of(const struct answer *answer, const struct alias_chain *chain)
{
    if (answer->failed)
        return RANK_FAILURE;
    if (chain->has_last_resort)
        return answer->rrset.size > 0 ? RANK_LAST_RESORT_RECORDS : RANK_LAST_RESORT_ABSENCE;
    return answer->rrset.size > 0 ? RANK_RECORDS : RANK_ABSENCE;
}

/* Where an answer that says the same begins, or else the end. */
static size_t find_equal(const struct all_servers *all, const struct answer *answer)
{
    struct span rest = buffer_span(&all->answers);
    size_t at = 0;
    for (struct answer other; answer_next_variant(&rest, &other);
         at = all->answers.size - rest.size)
        if (other.failed == answer->failed && span_equal(other.rrset, answer->rrset) &&
            span_equal(other.alias, answer->alias))
            break;
    return at;
}

void all_servers_add_answer(struct lookup *lookup, const struct answer *answer,
                            const struct alias_chain *chain)
{
    struct all_servers *all = lookup->all_servers;
    size_t at = find_equal(all, answer);
    if (at == all->answers.size)
        answer_add_variant(&all->answers, answer);
    if (rank_of(answer, chain) > all->best_rank) {
        all->best_rank = rank_of(answer, chain);
        all->best_at = at;
    }
    if (answer->failed)
        return;
    note_reply(lookup);
    all->ttl = answer->ttl < all->ttl ? answer->ttl : all->ttl;
    all->dnssec = answer->dnssec > all->dnssec ? answer->dnssec : all->dnssec;
}

void all_servers_add_alias(struct lookup *lookup, struct span target,
                           const struct alias_chain *chain)
{
    struct all_servers *all = lookup->all_servers;
    note_reply(lookup);
    for (size_t i = all->aliases_followed; i < all->alias_count; i++) {
        struct alias_chain *known = &all->aliases[i].chain;
        if (span_equal(wire_name_span(&all->aliases[i].target), target)) {
            known->has_last_resort &= chain->has_last_resort;
            known->ttl = chain->ttl < known->ttl ? chain->ttl : known->ttl;
            known->dnssec = chain->dnssec > known->dnssec ? chain->dnssec : known->dnssec;
            return;
        }
    }
    struct pending_alias alias = {.target.size = target.size, .chain = *chain};
    memcpy(alias.target.bytes, target.data, target.size);
    lru_hold(chain->first_set);
    lru_hold(chain->first_server);
    ARRAY_APPEND(all->aliases, all->alias_count, alias);
}

bool all_servers_follow_alias(struct lookup *lookup)
{
    struct all_servers *all = lookup->all_servers;
    if (all->aliases_followed == all->alias_count)
        return false;
    const struct pending_alias *alias = &all->aliases[all->aliases_followed++];
    lookup_follow_alias(lookup, wire_name_span(&alias->target), &alias->chain);
    return true;
}

struct answer all_servers_answer(struct lookup *lookup)
{
    struct all_servers *all = lookup->all_servers;
    struct span packed = buffer_span(&all->answers), after = span_skip(packed, all->best_at);
    struct answer best;
    answer_next_variant(&after, &best);
    if (best.failed)
        return best;
    buffer_put(&all->others, span_head(packed, all->best_at));
    buffer_put(&all->others, after);
    best.variants = buffer_span(&all->others);
    best.servers_differ = all->others.size > 0;
    best.ttl = all->ttl;
    best.dnssec = all->dnssec;
    return best;
}
