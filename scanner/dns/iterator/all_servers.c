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

/* An alias or a referral. */
struct branch {
    struct wire_name name;
    struct zone *zone;        /* Of a referral, held. Otherwise NULL. */
    struct alias_chain chain; /* It holds its set and server. */
};

struct all_servers {
    /* At the current zone. */
    size_t host;
    bool has_reply, has_last_resort;

    struct branch *branches;
    size_t branch_count, branches_followed;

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
    for (size_t i = 0; i < all->branch_count; i++) {
        lru_release(all->branches[i].zone);
        lru_release(all->branches[i].chain.first_set);
        lru_release(all->branches[i].chain.first_server);
    }
    free(all->branches);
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

bool all_servers_next_host(struct lookup *lookup)
{
    struct iterator *iterator = lookup->iterator;
    struct all_servers *all = lookup->all_servers;
    while (!selection_choose(&lookup->asking.selection, &iterator->dispatch, lookup->zone,
                             &iterator->servers, all_servers_host(lookup))
                .host) {
        if (all->host + 1 >= lookup->zone->set->count)
            return false;
        all->host++;
    }
    return true;
}

static void note_reply(struct lookup *lookup, struct server *server, bool is_last_resort)
{
    struct server_list *answered = &lookup->asking.selection.answered;
    ARRAY_APPEND(answered->items, answered->count, lru_hold(server));
    lookup->all_servers->has_last_resort |= is_last_resort;
    lookup->all_servers->has_reply |= !is_last_resort;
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
    note_reply(lookup, lookup->reply.server, lookup->reply.is_last_resort);
    all->ttl = answer->ttl < all->ttl ? answer->ttl : all->ttl;
    all->dnssec = answer->dnssec > all->dnssec ? answer->dnssec : all->dnssec;
}

static bool is_same_delegation(const struct zone *a, const struct zone *b)
{
    return a && b ? a->set == b->set && span_equal(zone_name(a), zone_name(b)) : a == b;
}

static void add_branch(struct all_servers *all, struct span name, struct zone *zone,
                       const struct alias_chain *chain)
{
    for (size_t i = all->branches_followed; i < all->branch_count; i++) {
        struct branch *known = &all->branches[i];
        if (span_equal(wire_name_span(&known->name), name) &&
            is_same_delegation(known->zone, zone)) {
            known->chain.has_last_resort &= chain->has_last_resort;
            known->chain.ttl = chain->ttl < known->chain.ttl ? chain->ttl : known->chain.ttl;
            known->chain.dnssec =
                chain->dnssec > known->chain.dnssec ? chain->dnssec : known->chain.dnssec;
            return;
        }
    }
    struct branch branch = {.name.size = name.size, .zone = lru_hold(zone), .chain = *chain};
    memcpy(branch.name.bytes, name.data, name.size);
    lru_hold(chain->first_set);
    lru_hold(chain->first_server);
    ARRAY_APPEND(all->branches, all->branch_count, branch);
}

void all_servers_add_alias(struct lookup *lookup, struct span target,
                           const struct alias_chain *chain)
{
    note_reply(lookup, lookup->reply.server, lookup->reply.is_last_resort);
    add_branch(lookup->all_servers, target, NULL, chain);
}

void all_servers_add_referral(struct lookup *lookup, struct zone *zone, struct server *server)
{
    note_reply(lookup, server, false);
    add_branch(lookup->all_servers, lookup_name(lookup), zone, &lookup->chain);
    lru_release(zone);
}

bool all_servers_follow(struct lookup *lookup, struct zone **zone)
{
    struct all_servers *all = lookup->all_servers;
    if (all->branches_followed == all->branch_count)
        return false;
    const struct branch *branch = &all->branches[all->branches_followed++];
    lookup_follow_alias(lookup, wire_name_span(&branch->name), &branch->chain);
    *zone = lru_hold(branch->zone);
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
