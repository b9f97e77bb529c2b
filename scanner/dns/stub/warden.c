#include "scanner/dns/stub/warden.h"

#include <inttypes.h>

enum { CLOGGED_WAITS = 10 }; /* Times --outage-wait. */

static const char *trouble_of(const struct resolver *resolver)
{
    return health_is_up(&resolver->health) ? "does not validate DNSSEC" : resolver->prober.trouble;
}

/* One that is full drops queries. */
static bool may_be_clogged(const struct resolver *resolver)
{
    return resolver->upstream->is_daemon && resolver->prober.trouble_is_silence &&
           health_may_be_clogged(&resolver->health);
}

static void tell_of(struct warden *warden, struct resolver *resolver)
{
    const char *name = resolver->figures->address;
    bool is_aside = !resolver->in_use && resolver->health.state != HEALTH_UNTESTED;
    if (is_aside && !resolver->reported) {
        console_warn(warden->console, "resolver %s is set aside: %s%s", name, trouble_of(resolver),
                     may_be_clogged(resolver)
                         ? "; dead names may have filled it (in Unbound, raise wait-limit)"
                         : "");
        resolver->figures->times_set_aside++;
    } else if (!is_aside && resolver->reported) {
        console_note(warden->console, "resolver %s is back in use", name);
    }
    resolver->reported = is_aside;

    if (resolver->pacer.state == PACE_BACKING_OFF && warden->roster->settings->by_default &&
        !warden->told_of_overload) {
        warden->told_of_overload = true;
        console_note(warden->console,
                     "the system's resolver %s cannot keep up; --iterative does without it", name);
    }
}

void warden_tell(struct warden *warden)
{
    for (size_t i = 0; warden->roster->started && i < warden->roster->count; i++)
        tell_of(warden, &warden->roster->resolvers[i]);
}

static enum failing failing_of(const struct roster *roster)
{
    enum failing failing = FAILING_SILENT;
    for (size_t i = 0; i < roster->count; i++) {
        if (health_is_up(&roster->resolvers[i].health))
            failing = FAILING_LAX;
        else if (roster->resolvers[i].prober.root_is_bogus && failing != FAILING_LAX)
            failing = FAILING_BOGUS;
    }
    return roster->started ? FAILING_LOST : failing;
}

static bool complain(const struct roster *roster, struct fault *fault)
{
    enum failing failing = failing_of(roster);
    const struct complaint *complaint = &roster->resolvers->upstream->complaints[failing];
    const char *rule = roster->settings->strict
                           ? "--strict needs DNSSEC (Baseline Requirements 3.2.2.8), and "
                           : "these records count only with DNSSEC, and ";
    struct buffer list = {0};
    for (size_t i = 0; i < roster->count; i++)
        buffer_printf(&list, "%s%s (%s)", i ? ", " : "", roster->resolvers[i].figures->address,
                      trouble_of(&roster->resolvers[i]));
    fault_fail(fault, "%s%s: %.*s; %s", failing == FAILING_LAX ? rule : "", complaint->what,
               SPAN_ARG(buffer_span(&list)), complaint->remedy);
    buffer_free(&list);
    return false;
}

bool warden_check(const struct warden *warden, usec now, struct fault *fault)
{
    const struct roster *roster = warden->roster;
    usec wait = roster->settings->outage_wait;
    for (size_t i = 0; i < roster->count; i++) {
        const struct resolver *resolver = &roster->resolvers[i];
        resolver->figures->is_stale = roster_finds_stale(roster, resolver);
        if (resolver->figures->is_stale)
            return fault_fail(
                fault,
                "--strict allows no TTL over an hour, since the age of a cached answer cannot be seen, and resolver %s gave %" PRIu32
                " seconds; set cache-max-ttl: 3600 in Unbound (in BIND, max-cache-ttl and max-ncache-ttl) and restart it, or use --iterative",
                resolver->figures->address, resolver->prober.longest_ttl);
        if (may_be_clogged(resolver))
            wait = CLOGGED_WAITS * roster->settings->outage_wait;
    }
    return !roster_is_down(roster) || (roster->started && now - roster->worked_at < wait) ||
           complain(roster, fault);
}
