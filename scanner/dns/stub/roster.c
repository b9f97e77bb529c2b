#include "scanner/dns/stub/roster.h"

#include <stdlib.h>

#include "parsers/base/memory.h"

enum { STRICT_TTL_MAX = 3600 };

/* A queue so short overflows nothing, and makes for larger batches. */
#define HARMLESS_LATENCY (MILLISECOND / 2)

bool roster_init(struct roster *roster, const struct dns_settings *settings, upstream_opener *open,
                 struct network *network, struct figures *figures, struct fault *fault)
{
    size_t count = dns_resolver_count(settings);
    *roster = (struct roster){.settings = settings};
    roster->loss.slice_time = usec_max(SECOND / 5, settings->timeout / 16);
    roster->resolvers = memory_new(count, sizeof *roster->resolvers);
    for (; roster->count < count; roster->count++) {
        struct resolver *resolver = &roster->resolvers[roster->count];
        if (!(resolver->upstream = open(network, settings, roster->count, fault)))
            return false;
        resolver->figures =
            figures_of_resolver(figures, dns_resolver_name(settings, roster->count));
        pacer_init(&resolver->pacer, settings->concurrency, HARMLESS_LATENCY);
        resolver->prober =
            (struct prober){resolver->upstream, network,       &resolver->health,
                            &resolver->pacer,   &roster->loss, .over_tcp = settings->for_smimea};
        prober_init(&resolver->prober);
        list_init(&resolver->next_udp);
        list_init(&resolver->next_tcp);
        list_init(&resolver->repeated);
        list_init(&resolver->failed);
    }
    return true;
}

void roster_free(struct roster *roster)
{
    for (size_t i = 0; i < roster->count; i++) {
        roster->resolvers[i].upstream->destroy(roster->resolvers[i].upstream);
        prober_free(&roster->resolvers[i].prober);
    }
    free(roster->resolvers);
}

/* A remote perspective only corroborates, so --strict asks no more of its resolver than TLS. */
static bool is_strict_primary(const struct roster *roster)
{
    return roster->settings->strict && !roster->settings->is_remote;
}

bool roster_finds_stale(const struct roster *roster, const struct resolver *resolver)
{
    return resolver->prober.longest_ttl > STRICT_TTL_MAX && is_strict_primary(roster) &&
           resolver->prober.validates;
}

/* A retry at a resolver that does not validate would turn a bogus zone into a permit. */
static bool is_usable(const struct roster *roster, const struct resolver *resolver)
{
    bool must_validate =
        roster->validating || roster->settings->for_smimea || is_strict_primary(roster);
    return health_is_up(&resolver->health) && (resolver->prober.validates || !must_validate);
}

void roster_review(struct roster *roster, usec now)
{
    bool any_untested = false;
    for (size_t i = 0; i < roster->count; i++) {
        struct resolver *resolver = &roster->resolvers[i];
        resolver->figures->validates = resolver->prober.validates;
        roster->validating |= resolver->prober.validates;
        any_untested |= resolver->health.state == HEALTH_UNTESTED;
    }
    /* A resolver that does not validate has to wait until all others have been tested. */
    roster->tested |= roster->validating || !any_untested;
    roster->in_use = 0;
    for (size_t i = 0; roster->tested && i < roster->count; i++) {
        struct resolver *resolver = &roster->resolvers[i];
        roster->in_use += resolver->in_use = is_usable(roster, resolver);
    }
    if (roster->in_use > 0) {
        roster->started = true;
        roster->worked_at = now;
    }
}

struct resolver *roster_after(const struct roster *roster, const struct resolver *resolver)
{
    size_t place = (size_t)(resolver - roster->resolvers);
    for (size_t step = 1; step <= roster->count; step++)
        if (roster->resolvers[(place + step) % roster->count].in_use)
            return &roster->resolvers[(place + step) % roster->count];
    return NULL;
}
