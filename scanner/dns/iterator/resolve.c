/* Each step in this file returns whether the look-up can go on at once. */
#include "scanner/dns/iterator/resolve.h"

#include <errno.h>

#include "scanner/dns/iterator/all_servers.h"
#include "scanner/dns/iterator/ask.h"
#include "scanner/dns/iterator/finish.h"
#include "scanner/dns/iterator/minimise.h"
#include "scanner/dns/iterator/validation.h"

enum {
    MISSES_BEFORE_A_PROBE = 8,
    SAMPLE_GROWTH_DIVISOR = 6,
    MISSES_OF_A_DEAD_FAMILY = 32,
};

#define PAUSE_FOR_NAMES_SENT SECOND
#define SAMPLE_INTERVAL_MAX (500 * MILLISECOND)
#define PAUSE_IN_AN_OUTAGE SECOND

/* Under --all-servers, one reply or failure is not yet the end. */
static bool follow_next_branch(struct lookup *lookup)
{
    struct zone *zone;
    if (!all_servers_follow(lookup, &zone)) {
        finish_with_all_servers(lookup);
        return false;
    }
    if (zone)
        ask_enter_zone(lookup, zone);
    return true;
}

/* Frees the failure's cause. Where a zone file's name servers fail, the registry is asked. */
static bool fail(struct lookup *lookup, struct lookup_failure failure)
{
    ask_stop(lookup);
    bool asks_registry = lookup->zone && lookup->zone->is_from_file && lookup->chain.length == 0;
    if (asks_registry)
        lookup->state = LOOKUP_FINDING;
    else
        finish_with_failure(lookup, &failure);
    buffer_free(&failure.cause);
    return asks_registry || (lookup->all_servers && follow_next_branch(lookup));
}

static bool fail_because(struct lookup *lookup, enum reason reason, int rcode, const char *cause)
{
    struct lookup_failure failure = {.reason = reason, .rcode = rcode};
    buffer_put_string(&failure.cause, cause);
    return fail(lookup, failure);
}

/* Releases the subquery, which is NULL if it could not be started. */
static bool fail_with_subquery(struct lookup *lookup, struct subquery *subquery)
{
    if (!subquery)
        return fail_because(lookup, REASON_SERVFAIL, RCODE_NONE,
                            "the zones on its way need each other, or it takes too much work");
    struct lookup_failure failure = failure_of_subquery(subquery);
    lru_release(subquery);
    return fail(lookup, failure);
}

static bool find_zone(struct lookup *lookup)
{
    struct iterator *iterator = lookup->iterator;
    char room[NAME_WIRE_MAX];
    struct span name = lookup_name(lookup), text = wire_name_text(name, room);
    if (lookup->chain.length > ALIASES_MAX)
        return fail_because(lookup, REASON_SERVFAIL, RCODE_NOERROR,
                            "the aliases go in a circle, or are too many");
    if (!text.data)
        return fail_because(lookup, REASON_SERVFAIL, RCODE_NONE,
                            "that name has a dot or NUL within a label");
    if (exclusions_match_name(iterator->settings->exclusions, text))
        return fail_because(lookup, REASON_EXCLUDED, RCODE_NONE,
                            lookup->chain.length ? "that is on the exclusion list"
                                                 : "it is on the exclusion list");
    struct zone *zone = NULL;
    if (!lookup->zone) {
        all_servers_begin(lookup);
        if (lookup->query && lookup->query->name_servers.size > 0)
            zone = zones_from_file(&iterator->zones, name, lookup->query->name_servers);
    }
    if (!zone)
        zone = zones_find(&iterator->zones, lookup->type == TYPE_DS ? wire_name_parent(name) : name,
                          lookup_now(lookup));
    if (lookup->all_servers && !zone->is_registry) { /* Its parent's servers may differ about it. */
        struct zone *domain = lru_hold(zone_of_domain(zone));
        lru_release(zone);
        zone = domain;
    }
    ask_enter_zone(lookup, zone);
    return true;
}

static bool ask_next_host(struct lookup *lookup)
{
    bool has_next = all_servers_next_host(lookup); /* Before ask_stop() gives tries back. */
    ask_stop(lookup);
    ask_drop_reply(lookup, false);
    if (has_next)
        return true;
    return all_servers_zone_has_answered(lookup) ? follow_next_branch(lookup)
                                                 : fail(lookup, failure_of_servers(lookup));
}

static bool has_missed_ipv4_root(const struct iterator *iterator)
{
    const struct ns_set *set = iterator->zones.root->set;
    for (const struct name_server *host = set->hosts; host < set->hosts + set->count; host++)
        for (size_t i = 0; i < host->glue.count; i++)
            if (!is_ipv6(host->glue.items[i]) && host->glue.items[i]->state.reachability.misses > 0)
                return true;
    return false;
}

/* Many zones have no IPv6 server, so without IPv4 their rows would all be false timeouts. Sets the
 * job's fault if the look-up has failed at an IPv4 address and this machine is the cause. */
static bool detect_missing_ipv4(struct lookup *lookup)
{
    struct iterator *iterator = lookup->iterator;
    const struct server_monitor *monitor = &iterator->dispatch.monitor;
    const struct server_selection *selection = &lookup->asking.selection;
    if (monitor->family_has_answered[false] || !monitor->family_has_answered[true])
        return false;
    for (size_t i = 0; i < selection->count; i++) {
        const struct tried_server *tried = &selection->items[i];
        bool has_no_route = tried->error == ENETUNREACH || tried->error == EADDRNOTAVAIL;
        if (!is_ipv6(tried->server) && (has_no_route || has_missed_ipv4_root(iterator) ||
                                        monitor->family_misses[false] >= MISSES_OF_A_DEAD_FAMILY))
            fault_fail(
                &iterator->fault,
                "this machine cannot reach IPv4 (%s), and many zones have no IPv6 server; give it IPv4, or name a resolver with --resolver",
                tried->error ? strerror(tried->error) : "no IPv4 address has answered");
    }
    return iterator->fault.kind;
}

/* The probe of a registry has failed. It is repeated for --outage-wait, and then the job ends. */
static void repeat_registry_probe(struct lookup *lookup)
{
    struct iterator *iterator = lookup->iterator;
    struct registry *registry = lookup->zone->registry;
    usec now = lookup_now(lookup), wait = iterator->settings->outage_wait;
    struct buffer name = {0};
    failure_text_put_zone(&name, zone_name(lookup->zone));
    if (!registry->outage_began_at) {
        registry->outage_began_at = now;
        log_warn(iterator->dispatch.monitor.logger,
                 "the servers of %.*s have stopped answering; waiting up to %g s (--outage-wait)",
                 SPAN_ARG(buffer_span(&name)), seconds_of(wait));
    }
    if (now - registry->outage_began_at >= wait)
        fault_fail(
            &iterator->fault,
            "the servers of %.*s have stopped answering, and may have blocked this machine; wait until they are back, or every name that needs them will fail",
            SPAN_ARG(buffer_span(&name)));
    buffer_free(&name);
    ask_restart(lookup);
    lookup_renew_budget(lookup);
    timer_wheel_set(&iterator->dispatch.timers, &lookup->wakeup, now + PAUSE_IN_AN_OUTAGE);
}

/* No name fails for an outage of the root or of a registry that has answered before. A failure
 * there counts only once the registry has answered a later query, which a probe of its SOA makes
 * sure of. Returns ASK_FAILED if the look-up's failure counts. */
static enum ask_step rule_out_registry_outage(struct lookup *lookup)
{
    const struct registry *registry = lookup->zone->registry;
    const struct zone_queries *asking = &lookup->asking;
    if (!registry || !registry->answered_until)
        return ASK_FAILED;
    if (registry->outage_ended_at > asking->began_at) {
        ask_restart(lookup);
        lookup_renew_budget(lookup);
        return ASK_AGAIN;
    }
    bool is_probe =
        lookup->type == TYPE_SOA && span_equal(lookup_name(lookup), zone_name(lookup->zone));
    if (registry->answered_until >= (is_probe ? asking->began_at : asking->gave_up_at))
        return ASK_FAILED;
    if (is_probe) {
        repeat_registry_probe(lookup);
        return ASK_WAITS;
    }
    struct wire_name name;
    struct subquery *probe =
        lookup_get_subquery(lookup, zone_probe(lookup->zone, &name), asking->gave_up_at);
    bool is_too_old = probe && probe->completed_at < asking->gave_up_at;
    if (is_too_old)
        probe->expires_at = lookup_now(lookup);
    lru_release(probe);
    return is_too_old ? ASK_AGAIN : lookup->waits.subquery ? ASK_WAITS : ASK_FAILED;
}

/* No server is left to try, of the zone or, under --all-servers, of one name server. */
static bool give_up(struct lookup *lookup)
{
    struct iterator *iterator = lookup->iterator;
    if (lookup->reply.scrubbed.size > 0 && !lookup->zone->is_from_file &&
        (all_servers_host(lookup) ||
         selection_all_replied(&lookup->asking.selection, &iterator->dispatch, lookup->zone))) {
        ask_accept_reply(lookup);
        return true;
    }
    enum ask_step step = rule_out_registry_outage(lookup);
    if (step != ASK_FAILED)
        return step == ASK_AGAIN;
    if (all_servers_host(lookup) && all_servers_next_host(lookup))
        return ask_next_host(lookup);
    if (!all_servers_zone_has_answered(lookup) && detect_missing_ipv4(lookup))
        return false;
    if (all_servers_host(lookup))
        return ask_next_host(lookup);
    if (minimise_after_failure(lookup)) {
        ask_restart(lookup);
        return true;
    }
    return fail(lookup, failure_of_servers(lookup));
}

/* A load balancer may refuse the probe and yet have live names. So a sample of the names that meet
 * a probe is sent anyway: at gaps of a sixth of those so far, and whenever names come slowly. */
static bool lets_name_through(struct subquery *probe, usec now)
{
    if (++probe->names_met < probe->next_sample &&
        now - probe->let_through_at < SAMPLE_INTERVAL_MAX)
        return false;
    probe->next_sample = probe->names_met + probe->names_met / SAMPLE_GROWTH_DIVISOR;
    probe->let_through_at = now;
    return true;
}

/* Once a zone has failed several queries in a row, further names wait for a probe of it and share
 * its failure. Returns whether the look-up may send. Otherwise it waits, or `*failed` is the held
 * probe. */
static bool passes_zone_probe(struct lookup *lookup, struct subquery **failed)
{
    usec now = lookup_now(lookup);
    if (lookup->zone->misses < MISSES_BEFORE_A_PROBE || lookup->probe_step == PROBE_LET_THROUGH)
        return true;
    struct wire_name name;
    struct subquery *completed = lookup_get_subquery(lookup, zone_probe(lookup->zone, &name), now);
    struct subquery *probe = completed ? completed : lookup->waits.subquery;
    bool passes = !probe || probe->state == SUBQUERY_ANSWERED;
    bool may_pause = lookup->probe_step == PROBE_NOT_MET;
    if (!passes && may_pause && lets_name_through(probe, now)) {
        lookup->probe_step = PROBE_LET_THROUGH;
        lookup_stop_waiting(lookup);
        passes = true;
    } else if (!passes && completed && may_pause &&
               now < probe->let_through_at + PAUSE_FOR_NAMES_SENT) {
        /* An answer to one of those names would show that the zone works. */
        lookup->probe_step = PROBE_HAS_PAUSED;
        timer_wheel_set(&lookup->iterator->dispatch.timers, &lookup->wakeup,
                        now + PAUSE_FOR_NAMES_SENT);
    } else if (!passes) {
        *failed = lru_hold(completed);
    }
    lru_release(completed);
    return passes;
}

/* What a look-up checks before its first query to a zone. Returns as passes_zone_probe(). */
static bool may_ask_zone(struct lookup *lookup, struct subquery **failed)
{
    if (validation_is_wanted(lookup) && !validation_check_proofs(lookup))
        return false;
    if (!lookup->query)
        return true;
    *failed = validation_is_wanted(lookup) ? validation_find_bogus_keys(lookup) : NULL;
    return !*failed && passes_zone_probe(lookup, failed) &&
           !(lookup->zone->is_registry && lookup_waits_for_referral(lookup));
}

static bool ask_zone(struct lookup *lookup)
{
    if (lookup->referrals > REFERRALS_MAX)
        return fail_because(lookup, REASON_SERVFAIL, RCODE_NOERROR,
                            "there are too many referrals on its way");
    struct subquery *failed = NULL;
    if (lookup->asking.selection.count == 0 && !lookup->asking.attempts &&
        !may_ask_zone(lookup, &failed))
        return failed && fail_with_subquery(lookup, failed);
    enum ask_step step = ask_next(lookup);
    if (step == ASK_OVER_BUDGET)
        return fail(lookup, failure_of_budget(lookup));
    return step == ASK_FAILED ? give_up(lookup) : step == ASK_AGAIN;
}

static void take_alias(struct lookup *lookup, struct alias_chain *chain)
{
    struct response alias;
    lookup_classify(lookup, buffer_span(&lookup->reply.scrubbed), &alias);
    if (chain->length++ == 0) {
        chain->first_set = lookup->zone->set;
        chain->first_server = lookup->reply.server;
    }
    chain->ttl = alias.ttl < chain->ttl ? alias.ttl : chain->ttl;
    if (lookup->all_servers)
        all_servers_add_alias(lookup, wire_name_span(&alias.target), chain);
    else
        lookup_follow_alias(lookup, wire_name_span(&alias.target), chain);
}

static bool validate(struct lookup *lookup)
{
    struct validation_result result = validation_advance(lookup);
    if (result.step == VALIDATION_PENDING)
        return false;
    if (result.step == VALIDATION_FAILED)
        return fail_with_subquery(lookup, result.missing);
    if (result.step == VALIDATION_BOGUS) {
        ask_drop_reply(lookup, true);
        return true;
    }
    if (minimise_after_validation(lookup, result.dnssec)) {
        ask_restart(lookup);
        return true;
    }

    struct alias_chain chain = lookup->chain;
    chain.ttl = result.ttl < chain.ttl ? result.ttl : chain.ttl;
    chain.dnssec = result.dnssec > chain.dnssec ? result.dnssec : chain.dnssec;
    chain.has_last_resort |= lookup->reply.is_last_resort;
    if (!all_servers_zone_has_answered(lookup))
        trace_add_zones(lookup, true);
    if (lookup->reply.kind == RESPONSE_ALIAS &&
        (lookup->query || lookup->type == TYPE_A || lookup->type == TYPE_AAAA))
        take_alias(lookup, &chain);
    else
        finish_with_answer(lookup, &chain);
    if (lookup->all_servers)
        return all_servers_host(lookup) ? ask_next_host(lookup) : follow_next_branch(lookup);
    return lookup->state != LOOKUP_DONE;
}

void resolve_advance(struct wakeup *wakeup, void *context)
{
    static bool (*const steps[])(struct lookup *) = {
        [LOOKUP_FINDING] = find_zone, [LOOKUP_ASKING] = ask_zone, [LOOKUP_VALIDATING] = validate};
    (void)context;
    struct lookup *lookup = CONTAINER_OF(wakeup, struct lookup, wakeup);
    ask_resume(lookup);
    while (steps[lookup->state](lookup))
        continue;
    if (lookup->state == LOOKUP_DONE) {
        all_servers_end(lookup);
        lookup_destroy(lookup);
    }
}

void resolve_abandon(void *lookup)
{
    all_servers_end(lookup);
    lookup_abandon(lookup);
}
