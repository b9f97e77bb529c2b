/* A CA that tries again must not rely on corroborations from the attempt that failed. So those are
 * taken out of the caches. An attempt at the same name that was under way may have used them
 * already, and if it would pass, it starts over. */
#include "scanner/caa/corroborator.h"

#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"

/* The request's parameters follow the last climb. */
struct quorum_attempt {
    struct corroborator *corroborator;
    void *owner;
    enum identifier_kind kind;
    struct request request;
    enum decision primary;
    size_t asked;
    size_t pending;
    uint32_t *failures; /* The corroborator's count for the name. */
    uint32_t failures_before;
    uint32_t agreeing; /* A set of perspectives. */
    struct perspective_climb {
        struct climb climb;
        struct quorum_attempt *attempt;
        enum reason reason;
    } climbs[];
};

static enum reason reason_of(const struct quorum_attempt *attempt, const struct climb *climb)
{
    enum caa_tag property =
        policy_property(climb_records(climb), attempt->kind, attempt->corroborator->cert_type);
    return climb_verdict(climb, property, &attempt->request).reason;
}

static bool has_quorum(const struct quorum_attempt *attempt)
{
    return perspectives_make_quorum(attempt->corroborator->clients->perspectives,
                                    attempt->agreeing);
}

static void note_result(struct perspective_climb *ended)
{
    struct quorum_attempt *attempt = ended->attempt;
    ended->reason = reason_of(attempt, &ended->climb);
    if (reason_decision(ended->reason) <= attempt->primary)
        attempt->agreeing |= 1U << (ended - attempt->climbs);
    attempt->pending--;
}

static void start_climbs(struct quorum_attempt *attempt, uint64_t row, struct span name)
{
    attempt->failures_before = *attempt->failures;
    attempt->agreeing = 0;
    attempt->pending = attempt->asked;
    for (size_t i = 0; i < attempt->asked; i++) {
        climb_release(&attempt->climbs[i].climb);
        attempt->climbs[i].attempt = attempt;
        if (climb_start(&attempt->climbs[i].climb, &attempt->corroborator->climbers[i], row,
                        &(struct subject){.kind = attempt->kind, .name = name}))
            note_result(&attempt->climbs[i]);
    }
}

/* Returns whether the attempt is over. */
static bool try_to_conclude(struct quorum_attempt *attempt)
{
    if (attempt->pending == 0 && has_quorum(attempt) &&
        attempt->failures_before != *attempt->failures)
        start_climbs(attempt, attempt->climbs->climb.waiter.row, attempt->climbs->climb.name);
    if (attempt->pending > 0)
        return false;
    if (!has_quorum(attempt)) {
        ++*attempt->failures;
        for (size_t i = 0; i < attempt->asked; i++)
            if (attempt->agreeing >> i & 1)
                climb_forget(&attempt->climbs[i].climb);
    }
    return true;
}

static void on_climbed(struct climb *climb)
{
    struct perspective_climb *ended = (struct perspective_climb *)climb;
    struct quorum_attempt *attempt = ended->attempt;
    note_result(ended);
    if (try_to_conclude(attempt))
        attempt->corroborator->done(attempt->owner);
}

void corroborator_init(struct corroborator *corroborator, const struct clients *clients,
                       const struct climber *primary, enum cert_type cert_type,
                       void (*done)(void *owner))
{
    *corroborator = (struct corroborator){.clients = clients, .cert_type = cert_type, .done = done};
    for (size_t i = 0; i < clients->perspectives->count; i++)
        corroborator->climbers[i] = (struct climber){.cache = clients->items[1 + i].cache,
                                                     .shared = primary->shared,
                                                     .cut_rule = primary->cut_rule,
                                                     .strict = primary->strict,
                                                     .done = on_climbed};
}

struct quorum_attempt *quorum_attempt_create(struct corroborator *corroborator, void *owner,
                                             enum identifier_kind kind,
                                             const struct request *request, size_t *size)
{
    size_t count = corroborator->clients->perspectives->count;
    *size = sizeof(struct quorum_attempt) + count * sizeof(struct perspective_climb) +
            request->count * sizeof *request->parameters;
    struct quorum_attempt *attempt = memory_new(1, *size);
    struct issue_parameter *parameters = (struct issue_parameter *)&attempt->climbs[count];
    for (size_t i = 0; i < request->count; i++)
        parameters[i] = request->parameters[i];
    *attempt = (struct quorum_attempt){
        .corroborator = corroborator,
        .owner = owner,
        .kind = kind,
        .request = {.issuer = request->issuer, .parameters = parameters, .count = request->count}};
    return attempt;
}

void quorum_attempt_destroy(struct quorum_attempt *attempt)
{
    for (size_t i = 0; attempt && i < attempt->asked; i++)
        climb_release(&attempt->climbs[i].climb);
    free(attempt);
}

bool quorum_attempt_start(struct quorum_attempt *attempt, const struct climb *primary)
{
    struct corroborator *corroborator = attempt->corroborator;
    struct climb_copy room;
    const struct climb *worst =
        climb_worst_end(primary, attempt->kind, corroborator->cert_type, &attempt->request, &room);
    attempt->primary = reason_decision(reason_of(attempt, worst));
    if (attempt->request.issuer->names.count == 0 || attempt->primary > DECISION_CONDITIONAL)
        return true;
    uint64_t hash = XXH3_64bits(primary->name.data, primary->name.size);
    attempt->failures = &corroborator->failures[hash % COUNT_OF(corroborator->failures)];
    attempt->asked = corroborator->clients->perspectives->count;
    start_climbs(attempt, primary->waiter.row, primary->name);
    return try_to_conclude(attempt);
}

void quorum_attempt_finish(const struct quorum_attempt *attempt, struct row *row)
{
    struct corroborator *corroborator = attempt->corroborator;
    const struct clients *clients = corroborator->clients;
    row->corroboration = (struct corroboration){.verdicts = corroborator->verdicts,
                                                .count = attempt->asked,
                                                .has_quorum = has_quorum(attempt)};
    for (size_t i = 0; i < attempt->asked; i++) {
        const struct climb *climb = &attempt->climbs[i].climb;
        enum reason reason = attempt->climbs[i].reason;
        bool agrees = attempt->agreeing >> i & 1;
        corroborator->verdicts[i] = (struct perspective_verdict){
            .id = clients->perspectives->items[i].id,
            .reason = reason,
            .corroborates = agrees,
            .has_other_records = reason_policy(reason) != POLICY_ERROR &&
                                 !span_equal(climb_records(climb), row->records),
            .records = climb_records(climb),
            .checked_at = climb->checked_at,
        };
        clients->items[1 + i].stats->corroborations += agrees;
        clients->items[1 + i].stats->disagreements += !agrees;
        row->corroboration.agreed += agrees;
        if (agrees && climb_valid_until(climb) < row->valid_until)
            row->valid_until = climb_valid_until(climb);
    }
    if (row_lacks_quorum(row))
        row->valid_until = 0;
}
