#include "scanner/caa/evaluator.h"

#include <stdlib.h>

#include "parsers/model/detail.h"

bool refuse_bare_domain(struct identifier *identifier, struct fault *fault)
{
    return identifier->kind != KIND_DOMAIN ||
           fault_usage(
               fault,
               "%.*s is a bare domain, and CAA has other rules for TLS than for S/MIME; say which the CA will issue, with --cert-type tls or --cert-type smime",
               SPAN_ARG(identifier_name(identifier)));
}

void evaluator_free(struct evaluator *evaluator)
{
    buffer_free(&evaluator->issuer_spans);
    buffer_free(&evaluator->issuers);
    buffer_free(&evaluator->detail);
}

static void on_corroborated(void *evaluation)
{
    evaluator_of(evaluation)->done(evaluation);
}

/* Goes on after the primary climb. Returns whether the evaluation is over. */
static bool corroborate(struct evaluation *evaluation)
{
    return !evaluation->attempt || quorum_attempt_start(evaluation->attempt, &evaluation->climb);
}

static void on_climbed(struct climb *climb)
{
    struct evaluation *evaluation = (struct evaluation *)climb;
    if (corroborate(evaluation))
        evaluator_of(evaluation)->done(evaluation);
}

void evaluator_begin(struct evaluator *evaluator, const struct clients *clients,
                     struct shared_answers *shared)
{
    const struct caa_settings *settings = evaluator->settings;
    evaluator->climber.done = on_climbed;
    evaluator->climber.cache = clients->items->cache;
    evaluator->climber.shared = shared;
    evaluator->climber.follows_variants = settings->decides;
    /* Some servers answer NXDOMAIN for empty non-terminals, so a CA must not trust an NXDOMAIN. */
    if (settings->nxdomain_cut)
        evaluator->climber.cut_rule = settings->decides ? CUT_AT_SECURE_NXDOMAIN : CUT_AT_NXDOMAIN;

    evaluator->climber.strict = clients->items->settings.strict;
    if (clients->perspectives->count > 0)
        corroborator_init(&evaluator->corroborator, clients, &evaluator->climber,
                          settings->cert_type, on_corroborated);
}

bool evaluator_start(struct evaluator *evaluator, uint64_t row, const struct subject *subject,
                     const struct request *request, struct evaluation *evaluation)
{
    if (subject->kind == KIND_INVALID) {
        *evaluation = (struct evaluation){.climb.climber = &evaluator->climber};
        return true;
    }
    if (evaluator_corroborates(evaluator))
        evaluation->attempt = quorum_attempt_create(&evaluator->corroborator, evaluation,
                                                    subject->kind, request, &evaluation->heap_size);
    return climb_start(&evaluation->climb, &evaluator->climber, row, subject) &&
           corroborate(evaluation);
}

void evaluation_release(struct evaluation *evaluation)
{
    climb_release(&evaluation->climb);
    quorum_attempt_destroy(evaluation->attempt);
    evaluation->attempt = NULL;
}

static int compare_issuers(const void *a, const void *b)
{
    return span_compare_nocase(*(const struct span *)a, *(const struct span *)b);
}

struct span evaluator_issuers(struct evaluator *evaluator, struct span rrset, enum caa_tag property)
{
    struct caa_record record;
    struct issue_value value;
    evaluator->issuer_spans.size = evaluator->issuers.size = 0;
    while (caa_next(&rrset, &record))
        if (span_equal(record.tag, caa_tag_name(property)) &&
            issue_value_parse(&value, record.value) && value.issuer.size > 0)
            buffer_put_bytes(&evaluator->issuer_spans, &value.issuer, sizeof value.issuer);

    struct span *issuers = (struct span *)evaluator->issuer_spans.data;
    size_t count = evaluator->issuer_spans.size / sizeof *issuers;
    if (count > 1)
        qsort(issuers, count, sizeof *issuers, compare_issuers);
    for (size_t i = 0; i < count; i++) {
        if (i > 0 && span_equal_nocase(issuers[i], issuers[i - 1]))
            continue;
        if (i > 0)
            buffer_put_char(&evaluator->issuers, ' ');
        for (size_t at = 0; at < issuers[i].size; at++)
            buffer_put_char(&evaluator->issuers, ascii_lower(issuers[i].data[at]));
    }
    return buffer_span(&evaluator->issuers);
}

static void evaluate_climb(struct evaluator *evaluator, const struct climb *climb,
                           const struct request *request, struct row *row)
{
    const struct answer *last = climb->last;
    struct span last_name = climb_name(climb, climb->size);
    row->rcode = climb->rcode;
    row->dnssec = climb->dnssec;
    row->ttl = climb->ttl;
    row->checked_at = climb->checked_at;
    row->servers_differ = climb->servers_differ;
    if (climb->first) {
        row->alias = climb->first->alias;
        row->name_servers = climb->first->name_servers;
        row->operator_name = climb->first->operator_name;
        row->server = climb->first->server;
    }
    if (last && last->server.size > 0 && climb->size == climb->name.size)
        row->server = last->server; /* Of the variant that counts. */
    if (last && last->failed && last->dnssec > row->dnssec)
        row->dnssec = last->dnssec;
    row->valid_until = climb_valid_until(climb);
    row->records = climb_records(climb);
    row->property = policy_property(row->records, row->kind, evaluator->settings->cert_type);

    evaluator->detail.size = 0;
    evaluator->verdict = climb_verdict(climb, row->property, request);
    if (last && last->failed)
        answer_explain_failure(last, last_name, &evaluator->detail);
    if (row->records.size > 0) {
        row->owner = last_name;
        row->alias = last->alias.data ? last->alias : row->alias;
        row->issuers = evaluator_issuers(evaluator, row->records, row->property);
    }
    if (climb->cut) {
        buffer_put(detail_next(&evaluator->detail), climb_name(climb, climb->cut));
        buffer_put(&evaluator->detail, SPAN(NXDOMAIN_CUT_DETAIL));
    }
    if (evaluator->detail.size > 0)
        row->detail = buffer_span(&evaluator->detail);
}

void evaluator_row(struct evaluator *evaluator, const struct subject *subject,
                   const struct evaluation *evaluation, const struct request *request,
                   struct row *row)
{
    *row = (struct row){.input = subject->input,
                        .kind = subject->kind,
                        .name = subject->name,
                        .property = TAG_UNKNOWN,
                        .rcode = RCODE_NONE,
                        .request = request};
    if (subject->kind == KIND_INVALID) {
        evaluator->verdict = (struct verdict){.reason = reason_of_flaw(subject->flaw)};
        row->detail = span_of(subject->problem);
    } else {
        struct climb_copy room;
        const struct climb *worst = climb_worst_end(&evaluation->climb, subject->kind,
                                                    evaluator->settings->cert_type, request, &room);
        evaluate_climb(evaluator, worst, request, row);
    }
    row->reason = evaluator->verdict.reason;
    if (evaluation->attempt)
        quorum_attempt_finish(evaluation->attempt, row);
    row->decision =
        request->issuer->names.count > 0 ? reason_decision(row_reason(row)) : DECISION_NONE;
}
