#include "scanner/caa/corroborator.h"

#include <stdlib.h>

#include "parsers/base/memory.h"

/* The request's parameters follow the last climb. */
struct second_opinions {
    struct corroborator *corroborator;
    void *owner;
    enum identifier_kind kind;
    struct request request;
    enum decision primary;
    size_t asked;
    size_t pending;
    struct remote_climb {
        struct climb climb;
        struct second_opinions *opinions;
    } remotes[];
};

static void count_down(struct second_opinions *opinions)
{
    if (--opinions->pending == 0)
        opinions->corroborator->done(opinions->owner);
}

static void on_climbed(struct climb *climb)
{
    count_down(((struct remote_climb *)climb)->opinions);
}

void corroborator_init(struct corroborator *corroborator, const struct views *views,
                       const struct climber *primary, enum cert_type cert_type,
                       void (*done)(void *owner))
{
    *corroborator = (struct corroborator){views, cert_type, .done = done};
    for (size_t i = 0; i < views->remotes->count; i++)
        corroborator->climbers[i] =
            (struct climber){views->items[1 + i].cache, primary->shared, primary->cut_rule,
                             primary->strict, .done = on_climbed};
}

struct second_opinions *second_opinions_create(struct corroborator *corroborator, void *owner,
                                               enum identifier_kind kind,
                                               const struct request *request, size_t *size)
{
    size_t count = corroborator->views->remotes->count;
    *size = sizeof(struct second_opinions) + count * sizeof(struct remote_climb) +
            request->count * sizeof *request->parameters;
    struct second_opinions *opinions = memory_new(1, *size);
    struct issue_parameter *parameters = (struct issue_parameter *)&opinions->remotes[count];
    for (size_t i = 0; i < request->count; i++)
        parameters[i] = request->parameters[i];
    *opinions = (struct second_opinions){corroborator, owner, kind,
                                         .request = {request->issuer, parameters, request->count}};
    return opinions;
}

void second_opinions_destroy(struct second_opinions *opinions)
{
    for (size_t i = 0; opinions && i < opinions->asked; i++)
        climb_release(&opinions->remotes[i].climb);
    free(opinions);
}

static enum reason reason_of(const struct second_opinions *opinions, const struct climb *climb)
{
    enum caa_tag property =
        policy_property(climb_records(climb), opinions->kind, opinions->corroborator->cert_type);
    return climb_verdict(climb, property, &opinions->request).reason;
}

void second_opinions_ask(struct second_opinions *opinions, const struct climb *primary)
{
    const struct corroborator *corroborator = opinions->corroborator;
    opinions->primary = reason_decision(reason_of(opinions, primary));
    if (opinions->request.issuer->names.count > 0 && opinions->primary <= DECISION_CONDITIONAL)
        opinions->asked = corroborator->views->remotes->count;
    /* One more is for this loop, since a cached answer comes at once. */
    opinions->pending = opinions->asked + 1;
    for (size_t i = 0; i < opinions->asked; i++) {
        opinions->remotes[i].opinions = opinions;
        climb_start(&opinions->remotes[i].climb, &corroborator->climbers[i], primary->name,
                    kind_is_reverse(opinions->kind));
    }
    count_down(opinions);
}

void second_opinions_weigh(const struct second_opinions *opinions, struct row *row)
{
    struct corroborator *corroborator = opinions->corroborator;
    const struct views *views = corroborator->views;
    struct corroboration result = {corroborator->verdicts, .count = opinions->asked};
    uint32_t agreeing = 0;
    for (size_t i = 0; i < opinions->asked; i++) {
        const struct climb *climb = &opinions->remotes[i].climb;
        enum reason reason = reason_of(opinions, climb);
        bool agrees = reason_decision(reason) <= opinions->primary;
        struct span records = climb_records(climb);
        bool differs = reason_policy(reason) != POLICY_ERROR && !span_equal(records, row->records);
        corroborator->verdicts[i] = (struct perspective_verdict){
            views->remotes->items[i].id, reason, agrees, differs, records, climb->checked_at};
        views->items[1 + i].figures->corroborations += agrees;
        views->items[1 + i].figures->disagreements += !agrees;
        result.agreed += agrees;
        if (agrees && climb_valid_until(climb) < row->valid_until)
            row->valid_until = climb_valid_until(climb);
        agreeing |= (uint32_t)agrees << i;
    }
    result.has_quorum = perspectives_make_quorum(views->remotes, agreeing);
    row->corroboration = result;
    if (row_lacks_quorum(row))
        row->valid_until = 0;
}
