#include "scanner/judge.h"

#include <stdlib.h>

void judge_free(struct judge *judge)
{
    buffer_free(&judge->issuer_spans);
    buffer_free(&judge->issuers);
    buffer_free(&judge->detail);
}

static int compare_issuers(const void *a, const void *b)
{
    return span_compare_nocase(*(const struct span *)a, *(const struct span *)b);
}

static struct span list_issuers(struct judge *judge, struct span rrset, enum caa_tag property)
{
    struct caa_record record;
    struct issue_value value;
    judge->issuer_spans.size = judge->issuers.size = 0;
    while (caa_next(&rrset, &record))
        if (span_equal(record.tag, caa_tag_name(property)) &&
            issue_value_parse(&value, record.value) && value.issuer.size > 0)
            buffer_put_bytes(&judge->issuer_spans, &value.issuer, sizeof value.issuer);

    struct span *issuers = (struct span *)judge->issuer_spans.data;
    size_t count = judge->issuer_spans.size / sizeof *issuers;
    if (count > 1)
        qsort(issuers, count, sizeof *issuers, compare_issuers);
    for (size_t i = 0; i < count; i++) {
        if (i > 0 && span_equal_nocase(issuers[i], issuers[i - 1]))
            continue;
        if (i > 0)
            buffer_put_char(&judge->issuers, ' ');
        for (size_t at = 0; at < issuers[i].size; at++)
            buffer_put_char(&judge->issuers, ascii_lower(issuers[i].data[at]));
    }
    return buffer_span(&judge->issuers);
}

static void judge_climb(struct judge *judge, const struct climb *climb,
                        const struct request *request, struct row *row)
{
    const struct answer *last = climb->last;
    struct span last_name = climb_name(climb, climb->size);
    row->rcode = climb->rcode;
    row->dnssec = climb->dnssec;
    row->ttl = climb->ttl;
    row->checked_at = climb->checked_at;
    row->records = last ? last->rrset : SPAN_NONE;
    row->property = policy_property(row->records, row->kind, judge->cert_type);

    judge->detail.size = 0;
    if (last && last->failed) {
        judge->verdict = (struct verdict){.reason = last->failure.reason};
        answer_explain_failure(last, last_name, &judge->detail);
    } else {
        judge->verdict = policy_judge(row->records, row->property, judge->issuer, request);
    }
    if (row->records.size > 0) {
        row->owner = last_name;
        row->alias = last->alias;
        row->issuers = list_issuers(judge, row->records, row->property);
    }
    if (climb->cut) {
        buffer_put_string(&judge->detail, judge->detail.size ? "; " : "");
        buffer_put(&judge->detail, climb_name(climb, climb->cut));
        buffer_put(&judge->detail, SPAN(" does not exist and nothing below it was asked"));
    }
    if (judge->detail.size > 0)
        row->detail = buffer_span(&judge->detail);
}

void judge_row(struct judge *judge, const struct subject *subject, const struct climb *climb,
               const struct request *request, struct row *row)
{
    *row = (struct row){.input = subject->input,
                        .kind = subject->kind,
                        .name = subject->name,
                        .property = TAG_UNKNOWN,
                        .rcode = RCODE_NONE};
    if (subject->kind == KIND_INVALID) {
        judge->verdict = (struct verdict){.reason = reason_of_flaw(subject->flaw)};
        row->detail = span_of(subject->problem);
    } else {
        judge_climb(judge, climb, request, row);
    }
    row->reason = judge->verdict.reason;
    row->decision = judge->issuer->names.count > 0 ? reason_decision(row->reason) : DECISION_NONE;
}
