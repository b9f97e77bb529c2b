/* Builds a certificate's row from the rows of its identifiers. */
#include "output/row/cert_row.h"

#include "output/format/formats.h"
#include "parsers/model/detail.h"

/* Thousands of names under one huge RRset would repeat it into gigabytes. */
enum { UNABRIDGED_MAX = 16 << 20 };

static const struct span skips[SKIP_COUNT] = {
    [SKIP_CA] = SPAN_INIT("ca"), [SKIP_ONION] = SPAN_INIT("onion"), [SKIP_IP] = SPAN_INIT("ip")};

const struct vocabulary skip_words = {.names = skips, .count = SKIP_COUNT};

void cert_row_init(struct cert_row *row, struct table *table)
{
    *row = (struct cert_row){.table = table,
                             .nested = {.format = &format_json, .options = table->options}};
    cert_row_write(row, NULL, NULL);
}

void cert_row_free(struct cert_row *row)
{
    buffer_free(&row->identifiers);
    buffer_free(&row->detail);
    buffer_free(&row->verdicts);
    table_free(&row->nested);
}

void cert_row_begin(struct cert_row *row, uint64_t number, const struct cert_info *info)
{
    row->corroboration.count = 0;
    row->number = number;
    row->info = *info;
    row->decision = DECISION_UNKNOWN;
    row->association = ASSOCIATION_UNASKED;
    row->valid_until = 0;
    row->abridged = false;
    row->identifier_count = row->identifiers.size = row->detail.size = 0;
    buffer_put(&row->detail, info->detail);
    if (row->table->format->nests)
        buffer_put_char(&row->identifiers, '[');
}

static void put_object(struct cert_row *row, struct row identifier)
{
    if (!row->abridged && row->identifiers.size > UNABRIDGED_MAX) {
        row->abridged = true;
        buffer_printf(detail_next(&row->detail),
                      "to bound the row, records and issuers are left out after identifier %zu",
                      row->identifier_count);
    }
    if (row->abridged)
        identifier.records = identifier.issuers = SPAN_NONE;
    identifier.number = row->identifier_count + 1;
    buffer_put_string(&row->identifiers, row->identifier_count > 0 ? "," : "");
    row_write(&identifier, &row->nested, NULL, &row->identifiers);
}

/* CSV lists the identifiers that are not permitted. Without a CA it shows the policy instead. */
static void put_unpermitted(struct buffer *out, const struct row *identifier)
{
    enum policy policy = reason_policy(identifier->reason);
    if (identifier->decision ? identifier->decision == DECISION_PERMIT
                             : policy == POLICY_UNRESTRICTED)
        return;
    buffer_put_string(out, out->size > 0 ? " | " : "");
    buffer_put(out, identifier->input);
    buffer_printf(out, " %s %s",
                  identifier->decision ? decision_words.names[identifier->decision].data
                                       : policy_words.names[policy].data,
                  reason_words.names[row_reason(identifier)].data);
}

static size_t strength_of(const struct corroboration *corroboration)
{
    return corroboration->count == 0
               ? SIZE_MAX
               : corroboration->agreed + (corroboration->has_quorum ? corroboration->count : 0);
}

/* Keeps the corroboration of the least corroborated identifier. Under --strict, only those with the
 * certificate's decision count. */
static void keep_weakest(struct cert_row *row, const struct row *identifier)
{
    const struct corroboration *added = &identifier->corroboration;
    bool decision_counts = row->table->options & WITH_STRICT && row->identifier_count > 0 &&
                           identifier->decision != row->decision;
    if (decision_counts ? identifier->decision < row->decision
                        : strength_of(added) >= strength_of(&row->corroboration))
        return;
    row->verdicts.size = 0;
    buffer_put_bytes(&row->verdicts, added->verdicts, added->count * sizeof *added->verdicts);
    row->corroboration = *added;
    row->corroboration.verdicts = (const struct perspective_verdict *)row->verdicts.data;
}

void cert_row_add(struct cert_row *row, const struct row *identifier, struct span why)
{
    enum association association = identifier->association;
    if (row->table->format->nests)
        put_object(row, *identifier);
    else
        put_unpermitted(&row->identifiers, identifier);
    if (association > ASSOCIATION_MATCH) {
        buffer_put(detail_next(&row->detail), identifier->input);
        buffer_printf(&row->detail, ": SMIMEA %s%s%.*s", association_words.names[association].data,
                      why.size > 0 ? ": " : "", SPAN_ARG(why));
    }
    keep_weakest(row, identifier);

    bool first = row->identifier_count++ == 0;
    if (first || identifier->decision > row->decision)
        row->decision = identifier->decision;
    if (first || identifier->valid_until < row->valid_until)
        row->valid_until = identifier->valid_until;
    if (association > row->association)
        row->association = association;
}

void cert_row_write(struct cert_row *row, const struct span *kept, struct buffer *out)
{
    const struct cert_info *info = &row->info;
    if (row->table->format->nests)
        buffer_put_char(&row->identifiers, ']');
    if (row->table->options & WITH_CCADB && info->ca_domains.size == 0) {
        row->decision = DECISION_UNKNOWN;
        row->valid_until = 0;
    }
    struct span detail = row->detail.size > 0 ? buffer_span(&row->detail) : SPAN_NONE;
    const struct field fields[] = {
        {"row", ALWAYS, value_number(row->number)},
        {"sha256", ALWAYS, value_of(VALUE_WORD, info->sha256)},
        {"serial", ALWAYS, value_of(VALUE_TEXT, info->serial)},
        {"subject", ALWAYS, value_of(VALUE_TEXT, info->subject)},
        {"not_after", ALWAYS, value_time(info->not_after)},
        {"decision", ALWAYS, value_word(&decision_words, row->decision)},
        {"valid_until", ALWAYS, value_time(row->valid_until)},
        {"identifiers", ALWAYS, value_of(VALUE_NESTED, buffer_span(&row->identifiers))},
        {"smimea", ALWAYS, value_word(&association_words, row->association)},
        {"capabilities", ALWAYS, value_of(VALUE_LIST, info->capabilities)},
        {"file", ALWAYS, value_of(VALUE_TEXT, info->file)},
        {"line", ALWAYS, info->line ? value_number(info->line) : NO_VALUE},
        {"detail", ALWAYS, value_of(VALUE_TEXT, detail)},
        {"ca", WITH_CCADB, value_of(VALUE_TEXT, info->ca)},
        {"ca_domains", WITH_CCADB, value_of(VALUE_LIST, info->ca_domains)},
        {"quorum", WITH_PERSPECTIVES, quorum_value(&row->corroboration)},
        {"perspectives", WITH_PERSPECTIVES, perspectives_value(&row->corroboration)},
        {"request", WITH_STRICT, request_value(info->request)},
    };
    table_write_fields(row->table, fields, COUNT_OF(fields),
                       row->table->kept_count > 0 ? kept : NULL, out);
}
