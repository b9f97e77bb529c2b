#include "output/row/row.h"

#include <stdio.h>

#include "parsers/caa/findings.h"
#include "parsers/dns/protocol.h"

/* Baseline Requirements section 3.2.2.8: issue within the TTL or 8 hours, whichever is greater. */
enum { LEAST_VALIDITY = 8 * 60 * 60 };

static const char *const names[ROW_FIELD_COUNT] = {
    [FIELD_ROW] = "row",
    [FIELD_INPUT] = "input",
    [FIELD_KIND] = "kind",
    [FIELD_NAME] = "name",
    [FIELD_PROPERTY] = "property",
    [FIELD_POLICY] = "policy",
    [FIELD_DECISION] = "decision",
    [FIELD_REASON] = "reason",
    [FIELD_ISSUERS] = "issuers",
    [FIELD_OWNER] = "owner",
    [FIELD_ALIAS] = "alias",
    [FIELD_RCODE] = "rcode",
    [FIELD_DNSSEC] = "dnssec",
    [FIELD_TTL] = "ttl",
    [FIELD_RECORDS] = "records",
    [FIELD_FINDINGS] = "findings",
    [FIELD_CHECKED_AT] = "checked_at",
    [FIELD_VALID_UNTIL] = "valid_until",
    [FIELD_DETAIL] = "detail",
};

const struct fields row_fields = {names, ROW_FIELD_COUNT};

const char *const corroboration_field_names[] = {"quorum", "perspectives"};

struct fields row_values_fields(struct row_values *values)
{
    size_t count = ROW_FIELD_COUNT;
    memcpy(values->names, names, sizeof names);
    if (values->shows_mail)
        values->names[count++] = "mail";
    for (size_t i = 0; values->shows_corroboration && i < CORROBORATION_FIELD_COUNT; i++)
        values->names[count++] = corroboration_field_names[i];
    return (struct fields){values->names, count};
}

time_t valid_until_of(time_t checked_at, uint32_t ttl)
{
    return checked_at + (ttl > LEAST_VALIDITY ? ttl : LEAST_VALIDITY);
}

time_t row_valid_until(const struct row *row)
{
    if (reason_policy(row->reason) >= POLICY_ERROR || row_lacks_quorum(row))
        return 0;
    time_t own = valid_until_of(row->checked_at, row->ttl);
    return row->corroboration.count > 0 && row->corroboration.valid_until < own
               ? row->corroboration.valid_until
               : own;
}

/* An id needs no escape in any format. */
void corroboration_to_values(const struct corroboration *corroboration, bool nests,
                             struct buffer *text, struct value values[CORROBORATION_FIELD_COUNT])
{
    values[0] = values[1] = value_of(VALUE_NONE, SPAN_NONE);
    if (corroboration->count == 0)
        return;
    text->size = 0;
    buffer_printf(text, "%zu/%zu", corroboration->agreed, corroboration->count);
    size_t quorum_size = text->size;
    for (size_t i = 0; i < corroboration->count; i++) {
        const struct remote_verdict *remote = &corroboration->remotes[i];
        buffer_put_string(text, nests ? (i ? "," : "[") : (i ? " " : ""));
        buffer_printf(text,
                      nests ? "{\"id\":\"%s\",\"decision\":\"%s\",\"reason\":\"%s\"}" : "%s:%s:%s",
                      remote->id, decision_words.names[reason_decision(remote->reason)].data,
                      reason_words.names[remote->reason].data);
    }
    buffer_put_string(text, nests ? "]" : "");
    values[0] = value_of(VALUE_WORD, span_head(buffer_span(text), quorum_size));
    values[1] = value_of(VALUE_NESTED, span_skip(buffer_span(text), quorum_size));
}

static struct span findings_text(struct span rrset, char *room)
{
    unsigned findings = findings_of_rrset(rrset);
    char *end = room;
    for (enum finding finding = 0; findings >> finding; finding++) {
        if (!(findings & 1U << finding))
            continue;
        if (end > room)
            *end++ = ' ';
        end = mempcpy(end, finding_name(finding).data, finding_name(finding).size);
    }
    return (struct span){room, (size_t)(end - room)};
}

static struct span rcode_text(int rcode, char *room, size_t size)
{
    if (rcode == RCODE_NONE || rcode_name(rcode))
        return span_of(rcode_name(rcode));
    snprintf(room, size, "RCODE%d", rcode);
    return span_of(room);
}

void row_to_values(const struct row *row, struct row_values *values)
{
    struct value *of = values->of;
    of[FIELD_ROW] = value_number(row->number);
    of[FIELD_INPUT] = value_of(VALUE_TEXT, row->input);
    of[FIELD_KIND] = value_of(VALUE_WORD, kind_words.names[row->kind]);
    of[FIELD_NAME] = value_of(VALUE_TEXT, row->name);
    of[FIELD_PROPERTY] = value_of(VALUE_WORD, caa_tag_name(row->property));
    of[FIELD_POLICY] = value_of(VALUE_WORD, policy_words.names[reason_policy(row->reason)]);
    of[FIELD_DECISION] = value_of(VALUE_WORD, decision_words.names[row->decision]);
    of[FIELD_REASON] = value_of(VALUE_WORD, reason_words.names[row_reason(row)]);
    of[FIELD_ISSUERS] = value_of(VALUE_LIST, row->issuers);
    of[FIELD_OWNER] = value_of(VALUE_TEXT, row->owner);
    of[FIELD_ALIAS] = value_of(VALUE_TEXT, row->alias);
    of[FIELD_RCODE] =
        value_of(VALUE_WORD, rcode_text(row->rcode, values->rcode, sizeof values->rcode));
    of[FIELD_DNSSEC] = value_of(VALUE_WORD, dnssec_words.names[row->dnssec]);
    of[FIELD_TTL] = reason_policy(row->reason) < POLICY_ERROR ? value_number(row->ttl)
                                                              : value_of(VALUE_NONE, SPAN_NONE);
    of[FIELD_RECORDS] = value_of(VALUE_CAA, row->records);
    of[FIELD_FINDINGS] = value_of(VALUE_LIST, findings_text(row->records, values->findings));
    of[FIELD_CHECKED_AT] = value_time(row->checked_at);
    of[FIELD_VALID_UNTIL] = value_time(row_valid_until(row));
    of[FIELD_DETAIL] = value_of(VALUE_TEXT, row->detail);
    of += ROW_FIELD_COUNT;
    if (values->shows_mail)
        *of++ = value_of(VALUE_WORD, mail_words.names[row->mail]);
    if (values->shows_corroboration)
        corroboration_to_values(&row->corroboration, values->nests, &values->text, of);
}
