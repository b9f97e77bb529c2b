#include "scanner/dns/stub/resolver_monitor.h"

#include <inttypes.h>

enum { CLOGGED_WAITS = 10 }; /* Times --outage-wait. */

static const char *trouble_of(const struct resolver *resolver)
{
    return health_is_up(&resolver->health) ? "does not validate DNSSEC" : resolver->prober.trouble;
}

/* One that is full drops queries. */
static bool may_be_clogged(const struct resolver *resolver)
{
    return resolver->prober.trouble_is_silence && health_may_be_clogged(&resolver->health);
}

static void tell_of(struct resolver_monitor *monitor, struct resolver *resolver)
{
    const char *name = resolver->stats->address;
    bool is_aside = !resolver->in_use && resolver->health.state != HEALTH_UNTESTED;
    if (is_aside && !resolver->reported) {
        log_warn(monitor->logger, "resolver %s is set aside: %s%s", name, trouble_of(resolver),
                 may_be_clogged(resolver)
                     ? "; dead names may have filled it (in Unbound, raise wait-limit)"
                     : "");
        resolver->stats->times_set_aside++;
    } else if (!is_aside && resolver->reported) {
        log_note(monitor->logger, "resolver %s is back in use", name);
    }
    resolver->reported = is_aside;

    if (resolver->pacer.state == PACE_BACKING_OFF && monitor->pool->settings->by_default &&
        !monitor->told_of_overload) {
        monitor->told_of_overload = true;
        log_note(monitor->logger,
                 "the system's resolver %s cannot keep up; --iterative does without it", name);
    }
}

void resolver_monitor_tell(struct resolver_monitor *monitor)
{
    for (size_t i = 0; monitor->pool->started && i < monitor->pool->count; i++)
        tell_of(monitor, &monitor->pool->resolvers[i]);
}

#define ANOTHER "name another with --resolver, or use --iterative"

/* The start and the end of the message that ends a job. */
struct complaint {
    const char *what;
    const char *remedy;
    bool is_lax;
};

static struct complaint complaint_of(const struct resolver_pool *pool)
{
    bool is_lax = false, is_bogus = false;
    for (size_t i = 0; i < pool->count; i++) {
        is_lax |= health_is_up(&pool->resolvers[i].health);
        is_bogus |= pool->resolvers[i].prober.root_is_bogus;
    }
    if (pool->started)
        return (struct complaint){.what = "every resolver has stopped working", .remedy = ANOTHER};
    if (is_lax)
        return (struct complaint){.what = "no resolver validates",
                                  .remedy = "give it the root's trust anchor, " ANOTHER,
                                  .is_lax = true};
    return (struct complaint){.what = "no resolver answers",
                              .remedy = is_bogus ? "check its trust anchor and its clock, " ANOTHER
                                                 : ANOTHER};
}

static bool complain(const struct resolver_pool *pool, struct fault *fault)
{
    struct complaint complaint = complaint_of(pool);
    const char *rule = pool->settings->strict
                           ? "--strict needs DNSSEC (Baseline Requirements 3.2.2.8), and "
                           : "these records count only with DNSSEC, and ";
    struct buffer list = {0};
    for (size_t i = 0; i < pool->count; i++)
        buffer_printf(&list, "%s%s (%s)", i ? ", " : "", pool->resolvers[i].stats->address,
                      trouble_of(&pool->resolvers[i]));
    fault_fail(fault, "%s%s: %.*s; %s", complaint.is_lax ? rule : "", complaint.what,
               SPAN_ARG(buffer_span(&list)), complaint.remedy);
    buffer_free(&list);
    return false;
}

bool resolver_monitor_check(const struct resolver_monitor *monitor, usec now, struct fault *fault)
{
    const struct resolver_pool *pool = monitor->pool;
    usec wait = pool->settings->outage_wait;
    for (size_t i = 0; i < pool->count; i++) {
        const struct resolver *resolver = &pool->resolvers[i];
        resolver->stats->is_stale = resolver_pool_finds_stale(pool, resolver);
        if (resolver->stats->is_stale)
            return fault_fail(
                fault,
                "--strict allows no TTL over an hour, since the age of a cached answer cannot be seen, and resolver %s gave %" PRIu32
                " seconds; set cache-max-ttl: 3600 in Unbound (in BIND, max-cache-ttl and max-ncache-ttl) and restart it, or use --iterative",
                resolver->stats->address, resolver->prober.longest_ttl);
        if (may_be_clogged(resolver))
            wait = CLOGGED_WAITS * pool->settings->outage_wait;
    }
    return !resolver_pool_is_down(pool) || (pool->started && now - pool->worked_at < wait) ||
           complain(pool, fault);
}
