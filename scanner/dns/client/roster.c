#include "scanner/dns/client/roster.h"

#include <stdlib.h>

#include "parsers/base/memory.h"
#include "scanner/dns/stub/stub.h"

void roster_init(struct roster *roster, const struct dns_settings *settings,
                 struct network *network, struct resolver_figures *figures, struct console *console)
{
    *roster = (struct roster){
        .count = settings->resolvers.count, .settings = settings, .console = console};
    roster->resolvers = memory_new(roster->count, sizeof *roster->resolvers);
    for (size_t i = 0; i < roster->count; i++) {
        struct resolver *resolver = &roster->resolvers[i];
        resolver->engine = stub_create(network, &settings->resolvers.items[i]);
        resolver->figures = &figures[i];
        pacer_init(&resolver->pacer, settings->concurrency, network->now);
        health_init(&resolver->health, resolver->engine, network, &roster->canaries,
                    &resolver->pacer.latency, settings->for_smimea);
        list_init(&resolver->next_udp);
        list_init(&resolver->next_tcp);
        list_init(&resolver->failed);
    }
}

void roster_free(struct roster *roster)
{
    for (size_t i = 0; i < roster->count; i++) {
        roster->resolvers[i].engine->destroy(roster->resolvers[i].engine);
        health_free(&roster->resolvers[i].health);
    }
    free(roster->resolvers);
}

static const char *trouble_of(const struct resolver *resolver)
{
    return resolver->health.state == HEALTH_UP ? "does not validate DNSSEC"
                                               : resolver->health.trouble;
}

static bool give_up(const struct roster *roster, const char *what, const char *advice,
                    struct fault *fault)
{
    struct buffer list = {0};
    for (size_t i = 0; i < roster->count; i++)
        buffer_printf(&list, "%s%s (%s)", i ? ", " : "", roster->resolvers[i].figures->address,
                      trouble_of(&roster->resolvers[i]));
    fault_fail(fault, "%s: %.*s%s", what, SPAN_ARG(buffer_span(&list)), advice);
    buffer_free(&list);
    return false;
}

/* A resolver that does not validate has to wait until all others have been tested. */
static bool try_to_start(struct roster *roster, struct fault *fault)
{
    size_t up = 0, untested = 0;
    for (size_t i = 0; i < roster->count; i++) {
        up += roster->resolvers[i].health.state == HEALTH_UP;
        untested += roster->resolvers[i].health.state == HEALTH_UNTESTED;
    }
    if (!roster->validating && untested > 0)
        return true;
    if (up == 0)
        return give_up(roster, "no resolver answers", "; name one that does with --resolver",
                       fault);
    if (!roster->validating && roster->settings->for_smimea)
        return give_up(roster, "SMIMEA needs a validating resolver", "; name one with --resolver",
                       fault);
    roster->started = true;
    return true;
}

static void review_resolver(struct roster *roster, struct resolver *resolver, usec now)
{
    const struct health *health = &resolver->health;
    /* A retry at a resolver that does not validate would turn a bogus zone into a permit. */
    bool usable = health->state == HEALTH_UP && health->validates == roster->validating;
    if (usable && !resolver->in_use) {
        pacer_restart(&resolver->pacer, now);
        if (resolver->reported)
            console_note(roster->console, "resolver %s is back in use", resolver->figures->address);
        resolver->reported = false;
    } else if (!usable && !resolver->reported && health->state != HEALTH_UNTESTED) {
        console_warn(roster->console, "resolver %s is set aside: %s", resolver->figures->address,
                     trouble_of(resolver));
        resolver->figures->times_set_aside++;
        resolver->reported = true;
    }
    resolver->in_use = usable;
    roster->in_use += usable;
}

bool roster_review(struct roster *roster, usec now, struct fault *fault)
{
    for (size_t i = 0; i < roster->count; i++) {
        struct resolver *resolver = &roster->resolvers[i];
        resolver->figures->validates = resolver->health.validates;
        resolver->figures->probes += resolver->health.probes_sent;
        resolver->health.probes_sent = 0;
        roster->validating |= resolver->health.validates;
    }
    if (!roster->started && !try_to_start(roster, fault))
        return false;
    if (!roster->started)
        return true;

    bool vouched_for = false;
    roster->in_use = 0;
    for (size_t i = 0; i < roster->count; i++) {
        review_resolver(roster, &roster->resolvers[i], now);
        vouched_for |= roster->resolvers[i].in_use && !roster->resolvers[i].health.on_probation;
    }
    /* A resolver that comes back only to fail again does not restart the clock. */
    if (vouched_for)
        roster->worked_at = now;
    return roster->in_use > 0 || now - roster->worked_at < roster->settings->outage_wait ||
           give_up(roster, "every resolver has stopped working", "", fault);
}

struct resolver *roster_after(const struct roster *roster, const struct resolver *resolver)
{
    size_t place = (size_t)(resolver - roster->resolvers);
    for (size_t step = 1; step <= roster->count; step++)
        if (roster->resolvers[(place + step) % roster->count].in_use)
            return &roster->resolvers[(place + step) % roster->count];
    return NULL;
}
