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

time_t row_valid_until(const struct row *row)
{
    if (reason_policy(row->reason) >= POLICY_ERROR)
        return 0;
    return row->checked_at + (row->ttl > LEAST_VALIDITY ? row->ttl : LEAST_VALIDITY);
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
    time_t valid_until = row_valid_until(row);
    of[FIELD_ROW] = value_number(row->number);
    of[FIELD_INPUT] = value_of(VALUE_TEXT, row->input);
    of[FIELD_KIND] = value_of(VALUE_WORD, kind_words.names[row->kind]);
    of[FIELD_NAME] = value_of(VALUE_TEXT, row->name);
    of[FIELD_PROPERTY] = value_of(VALUE_WORD, caa_tag_name(row->property));
    of[FIELD_POLICY] = value_of(VALUE_WORD, policy_words.names[reason_policy(row->reason)]);
    of[FIELD_DECISION] = value_of(VALUE_WORD, decision_words.names[row->decision]);
    of[FIELD_REASON] = value_of(VALUE_WORD, reason_words.names[row->reason]);
    of[FIELD_ISSUERS] = value_of(VALUE_LIST, row->issuers);
    of[FIELD_OWNER] = value_of(VALUE_TEXT, row->owner);
    of[FIELD_ALIAS] = value_of(VALUE_TEXT, row->alias);
    of[FIELD_RCODE] =
        value_of(VALUE_WORD, rcode_text(row->rcode, values->rcode, sizeof values->rcode));
    of[FIELD_DNSSEC] = value_of(VALUE_WORD, dnssec_words.names[row->dnssec]);
    of[FIELD_TTL] = valid_until ? value_number(row->ttl) : value_of(VALUE_NONE, SPAN_NONE);
    of[FIELD_RECORDS] = value_of(VALUE_CAA, row->records);
    of[FIELD_FINDINGS] = value_of(VALUE_LIST, findings_text(row->records, values->findings));
    of[FIELD_CHECKED_AT] = value_time(row->checked_at);
    of[FIELD_VALID_UNTIL] = value_time(valid_until);
    of[FIELD_DETAIL] = value_of(VALUE_TEXT, row->detail);
}
