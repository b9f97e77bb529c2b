#include "scanner/smimea/lookup.h"

static enum status status_of(const struct answer *answer)
{
    if (answer->failed)
        return STATUS_ERROR;
    if (answer->dnssec != DNSSEC_SECURE)
        return STATUS_INSECURE;
    return answer->rrset.size > 0 ? STATUS_FOUND : STATUS_NONE;
}

static void take_answer(struct smimea_lookup *lookup, const struct answer *answer)
{
    struct answer kept = *answer;
    lookup->status = status_of(answer);
    if (lookup->status != STATUS_FOUND)
        kept.rrset = SPAN_NONE;
    lookup->held = shared_answers_hold(pipeline_shared_answers(lookup->pipeline), &kept);
    lookup->dnssec = answer->dnssec;
    lookup->ttl = answer->ttl;
    lookup->checked_at = answer->arrived_at;
}

static void on_answer(struct waiter *waiter, const struct answer *answer)
{
    struct smimea_lookup *lookup = CONTAINER_OF(waiter, struct smimea_lookup, waiter);
    take_answer(lookup, answer);
    lookup->done(lookup);
}

bool smimea_lookup_start(struct smimea_lookup *lookup, struct pipeline *pipeline, uint64_t row,
                         const struct subject *subject, void (*done)(struct smimea_lookup *lookup))
{
    *lookup = (struct smimea_lookup){.waiter = {.answered = on_answer, .row = row},
                                     .pipeline = pipeline,
                                     .done = done,
                                     .status = STATUS_INVALID};
    struct answer answer;
    if (subject->kind == KIND_INVALID)
        return true;
    if (!cache_get(pipeline_cache(pipeline), subject->name, TYPE_SMIMEA, &lookup->waiter, &answer))
        return false;
    take_answer(lookup, &answer);
    return true;
}

void smimea_lookup_release(struct smimea_lookup *lookup)
{
    if (lookup->held)
        shared_answers_release(pipeline_shared_answers(lookup->pipeline), lookup->held);
    lookup->held = NULL;
}

struct smimea_row smimea_lookup_row(const struct smimea_lookup *lookup,
                                    const struct subject *subject, struct buffer *detail)
{
    struct smimea_row row = {
        .input = subject->input,
        .name = subject->name,
        .status = lookup->status,
        .dnssec = lookup->dnssec,
        .ttl = lookup->ttl,
        .checked_at = lookup->checked_at,
    };
    detail->size = 0;
    if (lookup->status == STATUS_INVALID) {
        row.reason = reason_of_flaw(subject->flaw);
        buffer_put_string(detail, subject->problem);
    } else if (lookup->status == STATUS_ERROR) {
        row.reason = lookup->held->failure.reason;
        answer_explain_failure(lookup->held, subject->name, detail);
    } else if (lookup->status == STATUS_INSECURE) {
        buffer_put_string(detail, "the answer is not secured by DNSSEC, so it must not be used");
    } else {
        row.records = lookup->held->rrset;
        row.alias = lookup->held->alias;
    }
    row.detail = detail->size > 0 ? buffer_span(detail) : SPAN_NONE;
    return row;
}
