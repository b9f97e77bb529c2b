/* The table of the fields of a `scan` row. */
#include "output/row/row.h"

#include <stdio.h>

#include "output/format/formats.h"
#include "parsers/caa/findings.h"
#include "parsers/dns/protocol.h"
#include "parsers/identifier/block.h"

static void put_quorum(const void *source, struct table *table, struct buffer *out)
{
    const struct corroboration *corroboration = source;
    struct span quote = table->format->nests ? SPAN("\"") : SPAN_NONE;
    buffer_put(out, quote);
    buffer_put_number(out, corroboration->agreed);
    buffer_put_char(out, '/');
    buffer_put_number(out, corroboration->count);
    buffer_put(out, quote);
}

static void put_perspective(const struct perspective_verdict *verdict, struct table *table,
                            struct buffer *out)
{
    const struct field fields[] = {
        {"id", ALWAYS, value_of(VALUE_WORD, span_of(verdict->id))},
        {"decision", ALWAYS, value_word(&decision_words, reason_decision(verdict->reason))},
        {"reason", ALWAYS, value_word(&reason_words, verdict->reason)},
        {"checked_at", WITH_STRICT, value_time(verdict->checked_at)},
        {"records", verdict->has_other_records ? WITH_STRICT : NEVER,
         value_of(VALUE_CAA, verdict->records)},
    };
    json_write_object(table, fields, COUNT_OF(fields), NULL, out);
}

static void put_perspectives(const void *source, struct table *table, struct buffer *out)
{
    const struct corroboration *corroboration = source;
    for (size_t i = 0; i < corroboration->count; i++) {
        const struct perspective_verdict *verdict = &corroboration->verdicts[i];
        if (table->format->nests) {
            buffer_put_char(out, i > 0 ? ',' : '[');
            put_perspective(verdict, table, out);
        } else {
            buffer_printf(out, "%s%s:%s:%s", i > 0 ? " " : "", verdict->id,
                          decision_words.names[reason_decision(verdict->reason)].data,
                          reason_words.names[verdict->reason].data);
        }
    }
    buffer_put_string(out, table->format->nests ? "]" : "");
}

struct value quorum_value(const struct corroboration *corroboration)
{
    return value_callback(put_quorum, corroboration->count > 0 ? corroboration : NULL);
}

struct value perspectives_value(const struct corroboration *corroboration)
{
    return value_callback(put_perspectives, corroboration->count > 0 ? corroboration : NULL);
}

static struct span findings_text(const struct row *row, char *storage)
{
    unsigned findings = findings_of_rrset(row->records) | (unsigned)row->servers_differ
                                                              << FINDING_SERVERS_DIFFER;
    char *end = storage;
    for (enum finding finding = 0; findings >> finding; finding++) {
        if (!(findings & 1U << finding))
            continue;
        if (end > storage)
            *end++ = ' ';
        end = mempcpy(end, finding_name(finding).data, finding_name(finding).size);
    }
    return (struct span){storage, (size_t)(end - storage)};
}

static struct span rcode_text(int rcode, char *storage, size_t size)
{
    if (rcode == RCODE_NONE || rcode_name(rcode))
        return span_of(rcode_name(rcode));
    snprintf(storage, size, "RCODE%d", rcode);
    return span_of(storage);
}

void row_write(const struct row *row, struct table *table, const struct span *kept,
               struct buffer *out)
{
    char rcode[16], findings[128], storage[PREFIX_TEXT_MAX];
    struct span prefix =
        row->kind == KIND_PREFIX ? block_prefix_of_name(row->name, storage) : SPAN_NONE;
    enum policy policy = reason_policy(row->reason);
    const struct field fields[] = {
        {"row", ALWAYS, value_number(row->number)},
        {"input", ALWAYS, value_of(VALUE_TEXT, row->input)},
        {"kind", ALWAYS, value_word(&kind_words, row->kind)},
        {"name", ALWAYS, value_of(VALUE_TEXT, row->name)},
        {"property", ALWAYS, value_of(VALUE_WORD, caa_tag_name(row->property))},
        {"policy", ALWAYS, value_word(&policy_words, policy)},
        {"decision", ALWAYS, value_word(&decision_words, row->decision)},
        {"reason", ALWAYS, value_word(&reason_words, row_reason(row))},
        {"issuers", ALWAYS, value_of(VALUE_LIST, row->issuers)},
        {"owner", ALWAYS, value_of(VALUE_TEXT, row->owner)},
        {"alias", ALWAYS, value_of(VALUE_TEXT, row->alias)},
        {"rcode", ALWAYS, value_of(VALUE_WORD, rcode_text(row->rcode, rcode, sizeof rcode))},
        {"dnssec", ALWAYS, value_word(&dnssec_words, row->dnssec)},
        {"ttl", ALWAYS, policy < POLICY_ERROR ? value_number(row->ttl) : NO_VALUE},
        {"records", ALWAYS, value_of(VALUE_CAA, row->records)},
        {"findings", ALWAYS, value_of(VALUE_LIST, findings_text(row, findings))},
        {"checked_at", ALWAYS, value_time(row->checked_at)},
        {"valid_until", ALWAYS, value_time(row->valid_until)},
        {"detail", ALWAYS, value_of(VALUE_TEXT, row->detail)},
        {"mail", WITH_MX, value_word(&mail_words, row->mail)},
        {"quorum", WITH_PERSPECTIVES, quorum_value(&row->corroboration)},
        {"perspectives", WITH_PERSPECTIVES, perspectives_value(&row->corroboration)},
        {"smimea", WITH_SMIMEA, value_word(&association_words, row->association)},
        {"prefix", WITH_PREFIXES, value_of(VALUE_WORD, prefix)},
        {"name_servers", WITH_SERVERS, value_of(VALUE_LIST, row->name_servers)},
        {"operator", WITH_SERVERS, value_of(VALUE_TEXT, row->operator_name)},
        {"server", WITH_SERVERS, value_of(VALUE_TEXT, row->server)},
        {"request", WITH_STRICT, request_value(row->request)},
    };
    _Static_assert(COUNT_OF(fields) <= FIELDS_MAX, "room for all");
    table_write_fields(table, fields, COUNT_OF(fields), kept, out);
}
