#include "scanner/dns/stub/resolver_monitor.h"

#include <inttypes.h>

enum { SATURATED_WAITS = 10 }; /* A multiple of --outage-wait. */

static const char *last_error_of(const struct resolver *resolver)
{
    return health_is_up(&resolver->health) ? "does not validate DNSSEC"
                                           : resolver->prober.last_error;
}

/* One that is full drops queries. */
static bool may_be_saturated(const struct resolver *resolver)
{
    return resolver->prober.last_error_is_timeout && health_may_be_saturated(&resolver->health);
}

static void report_change(struct resolver_monitor *monitor, struct resolver *resolver)
{
    const char *name = resolver->stats->address;
    bool is_aside = !resolver->in_use && resolver->health.state != HEALTH_UNTESTED;
    if (is_aside && !resolver->reported) {
        log_warn(monitor->logger, "resolver %s is set aside: %s%s", name, last_error_of(resolver),
                 may_be_saturated(resolver)
                     ? "; dead names may have filled it (in Unbound, raise wait-limit)"
                     : "");
        resolver->stats->times_set_aside++;
    } else if (!is_aside && resolver->reported) {
        log_note(monitor->logger, "resolver %s is back in use", name);
    }
    resolver->reported = is_aside;
}

void resolver_monitor_report(struct resolver_monitor *monitor)
{
    for (size_t i = 0; monitor->pool->started && i < monitor->pool->count; i++)
        report_change(monitor, &monitor->pool->resolvers[i]);
}

#define ANOTHER "name another resolver, or leave out -r to use the built-in one (--iterative)"

/* The start and the end of the message that ends a job. */
struct job_error {
    const char *problem;
    const char *remedy;
};

static struct job_error error_without_validation(const struct dns_settings *settings)
{
    if (settings->strict)
        return (struct job_error){
            .problem =
                "--strict needs DNSSEC (Baseline Requirements 4.2.2.2), and no resolver validates",
            .remedy = "give it the root's trust anchor, " ANOTHER};
    if (settings->for_smimea)
        return (struct job_error){
            .problem = "SMIMEA records count only with DNSSEC, and no resolver validates",
            .remedy = "give it the root's trust anchor, " ANOTHER};
    return (struct job_error){.problem = "a decision needs DNSSEC, and no resolver validates",
                              .remedy =
                                  ANOTHER "; to decide without DNSSEC, give --trust-anchor none"};
}

static struct job_error error_of(const struct resolver_pool *pool)
{
    bool any_answers = false, root_is_bogus = false;
    for (size_t i = 0; i < pool->count; i++) {
        any_answers |= health_is_up(&pool->resolvers[i].health);
        root_is_bogus |= pool->resolvers[i].prober.root_is_bogus;
    }
    if (any_answers && pool->settings->must_validate)
        return error_without_validation(pool->settings);
    if (pool->started)
        return (struct job_error){.problem = "every resolver has stopped working",
                                  .remedy = ANOTHER};
    return (struct job_error){
        .problem = "no resolver answers",
        .remedy = root_is_bogus ? "check its trust anchor and its clock, " ANOTHER : ANOTHER};
}

static bool fail_job(const struct resolver_pool *pool, struct fault *fault)
{
    struct job_error error = error_of(pool);
    struct buffer list = {0};
    for (size_t i = 0; i < pool->count; i++)
        buffer_printf(&list, "%s%s (%s)", i ? ", " : "", pool->resolvers[i].stats->address,
                      last_error_of(&pool->resolvers[i]));
    fault_fail(fault, "%s: %.*s; %s", error.problem, SPAN_ARG(buffer_span(&list)), error.remedy);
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
        if (may_be_saturated(resolver))
            wait = SATURATED_WAITS * pool->settings->outage_wait;
    }
    return !resolver_pool_is_down(pool) || (pool->started && now - pool->worked_at < wait) ||
           fail_job(pool, fault);
}
