#include "output/explain/explain.h"

#include "output/explain/advice.h"
#include "output/format/text.h"
#include "parsers/caa/text.h"
#include "parsers/caa/value.h"
#include "parsers/dns/protocol.h"

static void put_answer(const struct climb_step *step, struct buffer *out)
{
    buffer_printf(out, "  %.*s: ", SPAN_ARG(step->name));
    if (step->failed) {
        buffer_put_string(out, "the look-up failed\n");
        return;
    }
    if (step->alias.data)
        buffer_printf(out, "an alias of %.*s; ", SPAN_ARG(step->alias));
    size_t count = 0;
    struct caa_record record;
    for (struct span rest = step->rrset; caa_next(&rest, &record);)
        count++;
    if (count > 0)
        text_put_count(out, count, "CAA record");
    else
        buffer_put_string(out, step->rcode == RCODE_NXDOMAIN ? "no such name" : "no CAA records");
    buffer_printf(out, " (%s, DNSSEC %s, TTL %u)\n", rcode_name(step->rcode),
                  dnssec_words.names[step->dnssec].data, step->ttl);
}

void explain_step(const struct climb_step *step, struct buffer *out)
{
    put_answer(step, out);
    size_t earlier = out->size;
    for (struct span rest = step->trace, line; span_split(&rest, '\n', &line);) {
        size_t start = out->size;
        buffer_put_string(out, "      ");
        text_put_printable(out, line);
        buffer_put_char(out, '\n');
        if (line.size == 0 || memmem(out->data, earlier, out->data + start, out->size - start))
            out->size = start;
    }
}

static void put_heading(const struct row *row, struct buffer *out)
{
    static const char *const kinds[] = {
        [KIND_EMAIL] = "An email address",      [KIND_DOMAIN] = "A domain",
        [KIND_WILDCARD] = "A wildcard",         [KIND_IP] = "An IP address",
        [KIND_PREFIX] = "A block of addresses",
    };
    text_put_printable(out, row->input);
    buffer_put_char(out, '\n');
    if (row->kind == KIND_INVALID)
        return;
    buffer_put_string(out, "  ");
    buffer_put_string(out, kinds[row->kind]);
    if (row->kind == KIND_DOMAIN)
        buffer_put_string(out, row->property == TAG_ISSUE ? ", checked for TLS"
                                                          : ", checked for S/MIME");
    buffer_printf(out, ": the %s property governs it.\n", caa_tag_name(row->property).data);
}

static void put_records(const struct row *row, struct buffer *out)
{
    struct caa_record record;
    if (row->records.size > 0)
        buffer_printf(out, "\nRecords at %.*s\n", SPAN_ARG(row->owner));
    for (struct span rest = row->records; caa_next(&rest, &record);) {
        buffer_put_string(out, "  ");
        caa_print_record(out, &record);
        buffer_put_char(out, '\n');
    }
}

static void put_servers(const struct row *row, struct buffer *out)
{
    if (row->name_servers.size == 0)
        return;
    buffer_put_string(out, "\nName servers\n  ");
    text_put_printable(out, row->name_servers);
    buffer_put_string(out, " (operator ");
    text_put_printable(out, row->operator_name);
    buffer_put_string(out, ")\n");
}

static void put_findings(const struct row *row, struct buffer *out)
{
    struct caa_record record;
    if (findings_of_rrset(row->records) || row->servers_differ)
        buffer_put_string(out, "\nFindings\n");
    if (row->servers_differ)
        buffer_printf(
            out,
            "  %s\n    The name servers of a zone on the climb do not all have the same CAA records, and a CA may ask any of them.\n",
            finding_name(FINDING_SERVERS_DIFFER).data);
    for (struct span rest = row->records; caa_next(&rest, &record);) {
        unsigned findings = findings_of_record(&record);
        for (enum finding finding = 0; finding < FINDING_COUNT; finding++) {
            if (!(findings & 1U << finding))
                continue;
            buffer_printf(out, "  %s: ", finding_name(finding).data);
            caa_print_record(out, &record);
            buffer_put_string(out, "\n    ");
            advice_put(&record, finding, out);
            buffer_put_char(out, '\n');
        }
    }
}

static void put_issuers(struct span issuers, struct buffer *out)
{
    struct span issuer;
    while (span_split(&issuers, ' ', &issuer))
        buffer_printf(out, "%.*s%s", SPAN_ARG(issuer), issuers.data ? ", " : "");
}

static void put_option_for(struct span parameter, struct buffer *out)
{
    if (span_equal_nocase(parameter, PARAMETER_ACCOUNT))
        buffer_put_string(out, "--account-uri");
    else if (span_equal_nocase(parameter, PARAMETER_METHODS))
        buffer_put_string(out, "--validation-method");
    else
        buffer_printf(out, "--param %.*s=VALUE", SPAN_ARG(parameter));
}

static void put_reason(const struct row *row, const struct caa_record *record,
                       struct span parameter, struct buffer *out)
{
    const char *property = caa_tag_name(row->property).data;
    switch (row->reason) {
    case REASON_NO_RECORDS:
        buffer_put_string(out, "No name on the climb has CAA records, so any CA may issue.");
        return;
    case REASON_NO_PROPERTY:
        buffer_printf(out,
                      "The first records on the climb have no %s property, so any CA may issue.",
                      property);
        return;
    case REASON_ISSUERS_NAMED:
    case REASON_ISSUER_NOT_LISTED:
        buffer_put_string(out, "Only these may issue: ");
        put_issuers(row->issuers, out);
        buffer_put_string(out, row->decision ? ". This CA is not among them."
                                             : ". Give --issuer for a CA's decision.");
        return;
    case REASON_NO_ISSUER:
        buffer_printf(out, "No %s record names an issuer, so no CA may issue.", property);
        return;
    case REASON_ISSUER_LISTED:
        buffer_put_string(out, "This record names the CA:");
        break;
    case REASON_PARAMETER_NEEDED:
        buffer_printf(out,
                      "This record names the CA, if the request has the right %.*s; give it with ",
                      SPAN_ARG(parameter));
        put_option_for(parameter, out);
        buffer_put_char(out, ':');
        break;
    case REASON_PARAMETER_MISMATCH:
        if (parameter.data)
            buffer_printf(out, "This record names the CA, but the request does not match its %.*s:",
                          SPAN_ARG(parameter));
        else
            buffer_put_string(out,
                              "This record names the CA, but no request can match its parameters:");
        break;
    case REASON_CRITICAL_TAG:
        buffer_put_string(
            out, "This record is critical and its tag is not understood, which forbids issuance:");
        break;
    default:
        buffer_put_string(out,
                          row->kind == KIND_INVALID
                              ? "Nothing was looked up."
                              : "The policy is unknown, which is not the same as having none.");
        return;
    }
    buffer_put_string(out, "\n    ");
    caa_print_record(out, record);
}

static void put_perspective(const struct perspective_verdict *verdict, struct buffer *out)
{
    struct caa_record record;
    buffer_printf(out, "  %s: %s (%s)", verdict->id,
                  decision_words.names[reason_decision(verdict->reason)].data,
                  reason_words.names[verdict->reason].data);
    if (!verdict->corroborates && reason_policy(verdict->reason) == POLICY_ERROR)
        buffer_put_string(out, "; its look-up failed");
    else if (!verdict->corroborates && verdict->has_other_records)
        buffer_put_string(out, "; it sees other records:");
    for (struct span rest = verdict->records; !verdict->corroborates && caa_next(&rest, &record);) {
        buffer_put_string(out, "\n    ");
        caa_print_record(out, &record);
    }
    buffer_put_char(out, '\n');
}

static void put_corroboration(const struct row *row, struct buffer *out)
{
    const struct corroboration *all = &row->corroboration;
    if (all->count == 0)
        return;
    buffer_printf(
        out, "\nRemote perspectives: %zu of %zu agree%s\n", all->agreed, all->count,
        all->has_quorum
            ? ", which is a quorum"
            : "; a quorum is all but one (of six or more, two), in the regions of two RIRs");
    for (size_t i = 0; i < all->count; i++)
        put_perspective(&all->verdicts[i], out);
}

static void put_verdict(const struct row *row, const struct caa_record *record,
                        struct span parameter, struct buffer *out)
{
    buffer_put_string(out, "\nVerdict: ");
    if (row->decision)
        buffer_printf(out, "%s, ", decision_words.names[row->decision].data);
    buffer_printf(out, "%s (%s)\n  ", policy_words.names[reason_policy(row->reason)].data,
                  reason_words.names[row_reason(row)].data);
    put_reason(row, record, parameter, out);
    if (row_lacks_quorum(row))
        buffer_put_string(
            out, "\n  But the remote perspectives do not bear that out, so the CA must not issue.");
    if (row->detail.size > 0) {
        buffer_put_string(out, "\n  Detail: ");
        text_put_printable(out, row->detail);
    }
    if (row->valid_until) {
        char until[TIME_TEXT_SIZE];
        time_to_text(row->valid_until, until);
        buffer_printf(out, "\n  DNSSEC %s. Valid until %.*s.", dnssec_words.names[row->dnssec].data,
                      TIME_TEXT_SIZE, until);
    }
    buffer_put_char(out, '\n');
}

void explain_row(const struct row *row, struct span steps, const struct caa_record *record,
                 struct span parameter, struct buffer *out)
{
    put_heading(row, out);
    if (steps.size > 0)
        buffer_printf(out, "\nClimb\n%.*s", SPAN_ARG(steps));
    put_servers(row, out);
    put_records(row, out);
    put_corroboration(row, out);
    put_verdict(row, record, parameter, out);
    put_findings(row, out);
}

void explain_request(const struct request *request, struct buffer *out)
{
    buffer_put_string(out, "\nCompared with this request\n");
    for (size_t i = 0; i < request->issuer->names.count; i++)
        buffer_printf(out, "  issuer %.*s\n", SPAN_ARG(request->issuer->names.items[i]));
    for (size_t i = 0; i < request->count; i++) {
        buffer_printf(out, "  %.*s=", SPAN_ARG(request->parameters[i].tag));
        text_put_printable(out, request->parameters[i].value);
        buffer_put_char(out, '\n');
    }
    if (request->count == 0)
        buffer_put_string(out, "  no account, method or other parameter\n");
}
