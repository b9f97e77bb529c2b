#include "scanner/dns/stub/roster.h"

#include <stdlib.h>

#include "parsers/base/memory.h"

enum { CLOGGED_WAITS = 10 }; /* Times --outage-wait. */

bool roster_init(struct roster *roster, const struct dns_settings *settings, upstream_opener *open,
                 struct network *network, struct figures *figures, struct console *console,
                 struct fault *fault)
{
    size_t count = dns_resolver_count(settings);
    *roster = (struct roster){.settings = settings, .console = console};
    roster->loss.slice_time = usec_max(SECOND / 5, settings->timeout / 16);
    roster->resolvers = memory_new(count, sizeof *roster->resolvers);
    for (; roster->count < count; roster->count++) {
        struct resolver *resolver = &roster->resolvers[roster->count];
        if (!(resolver->upstream = open(network, settings, roster->count, fault)))
            return false;
        resolver->figures =
            figures_of_resolver(figures, dns_resolver_name(settings, roster->count));
        resolver->over_tls =
            !settings->iterative.wanted && settings->resolvers.items[roster->count].tls;
        pacer_init(&resolver->pacer, settings->concurrency, resolver->upstream->harmless_latency);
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

static const char *trouble_of(const struct resolver *resolver)
{
    return health_is_up(&resolver->health) ? "does not validate DNSSEC" : resolver->prober.trouble;
}

/* A retry at a resolver that does not validate would turn a bogus zone into a permit. */
static bool is_usable(const struct roster *roster, const struct resolver *resolver)
{
    bool must_validate = roster->validating || roster->settings->for_smimea;
    return health_is_up(&resolver->health) && (resolver->prober.validates || !must_validate);
}

/* One that is full drops queries. The built-in resolver has no limit that dead names could use up.
 */
static bool may_be_clogged(const struct roster *roster, const struct resolver *resolver)
{
    return !roster->settings->iterative.wanted && resolver->prober.trouble_is_silence &&
           health_may_be_clogged(&resolver->health);
}

static void review_resolver(struct roster *roster, struct resolver *resolver, bool usable)
{
    const char *name = resolver->figures->address;
    if (usable && !resolver->in_use) {
        if (resolver->reported)
            console_note(roster->console, "resolver %s is back in use", name);
        resolver->reported = false;
    } else if (!usable && !resolver->reported && resolver->health.state != HEALTH_UNTESTED) {
        console_warn(roster->console, "resolver %s is set aside: %s%s", name, trouble_of(resolver),
                     may_be_clogged(roster, resolver)
                         ? "; dead names may have filled it (in Unbound, raise wait-limit)"
                         : "");
        resolver->figures->times_set_aside++;
        resolver->reported = true;
    }
    if (resolver->pacer.state == PACE_BACKING_OFF && roster->settings->by_default &&
        !roster->told_of_overload) {
        roster->told_of_overload = true;
        console_note(roster->console,
                     "the system's resolver %s cannot keep up; --iterative does without it", name);
    }
    resolver->in_use = usable;
    roster->in_use += usable;
}

void roster_review(struct roster *roster, usec now)
{
    bool any_untested = false, any_usable = false;
    for (size_t i = 0; i < roster->count; i++) {
        struct resolver *resolver = &roster->resolvers[i];
        resolver->figures->validates = resolver->prober.validates;
        roster->validating |= resolver->prober.validates;
        any_untested |= resolver->health.state == HEALTH_UNTESTED;
        any_usable |= is_usable(roster, resolver);
    }
    /* A resolver that does not validate has to wait until all others have been tested. */
    roster->tested |= roster->validating || !any_untested;
    roster->started |= roster->tested && any_usable;
    if (!roster->started)
        return;

    roster->in_use = 0;
    for (size_t i = 0; i < roster->count; i++)
        review_resolver(roster, &roster->resolvers[i], is_usable(roster, &roster->resolvers[i]));
    if (roster->in_use > 0)
        roster->worked_at = now;
}

static bool blame_built_in(const struct roster *roster, struct fault *fault)
{
    const struct resolver *resolver = roster->resolvers;
    if (roster->started)
        return fault_fail(fault, "the network is lost: %s", trouble_of(resolver));
    if (health_is_up(&resolver->health))
        return fault_fail(fault, "SMIMEA needs DNSSEC; give a --trust-anchor for the root");
    if (resolver->prober.root_is_bogus)
        return fault_fail(fault, "the root's answers fail the trust anchor; check --trust-anchor "
                                 "and the clock, and that nothing intercepts DNS on this network");
    return fault_fail(fault,
                      "the root servers do not answer (%s); check --root-hints, and that this "
                      "machine may send to port 53",
                      trouble_of(resolver));
}

static bool blame_resolvers(const struct roster *roster, struct fault *fault)
{
    const char *what =
        roster->started ? "every resolver has stopped working" : "no resolver answers";
    struct buffer list = {0};
    for (size_t i = 0; i < roster->count; i++) {
        const struct resolver *resolver = &roster->resolvers[i];
        buffer_printf(&list, "%s%s (%s)", i ? ", " : "", resolver->figures->address,
                      trouble_of(resolver));
        if (!roster->started && health_is_up(&resolver->health))
            what = "SMIMEA needs a validating resolver";
    }
    fault_fail(fault, "%s: %.*s; name another with --resolver, or use --iterative", what,
               SPAN_ARG(buffer_span(&list)));
    buffer_free(&list);
    return false;
}

bool roster_is_down(const struct roster *roster)
{
    return roster->tested && roster->in_use == 0;
}

bool roster_check(const struct roster *roster, usec now, struct fault *fault)
{
    if (!roster_is_down(roster))
        return true;
    usec wait = roster->settings->outage_wait;
    for (size_t i = 0; i < roster->count; i++)
        if (may_be_clogged(roster, &roster->resolvers[i]))
            wait = CLOGGED_WAITS * roster->settings->outage_wait;
    if (roster->started && now - roster->worked_at < wait)
        return true;
    return (roster->settings->iterative.wanted ? blame_built_in : blame_resolvers)(roster, fault);
}

struct resolver *roster_after(const struct roster *roster, const struct resolver *resolver)
{
    size_t place = (size_t)(resolver - roster->resolvers);
    for (size_t step = 1; step <= roster->count; step++)
        if (roster->resolvers[(place + step) % roster->count].in_use)
            return &roster->resolvers[(place + step) % roster->count];
    return NULL;
}
