#include "output/row/cert_row.h"

#include "output/format/formats.h"
#include "output/row/detail.h"

/* Thousands of names under one huge RRset would repeat it into gigabytes. */
enum { UNABRIDGED_MAX = 16 << 20 };

static const char *const names[] = {
    "row",      "sha256",      "serial",      "subject", "not_after",
    "decision", "valid_until", "identifiers", "smimea",  "capabilities",
    "file",     "line",        "detail",      "ca",      "ca_domains",
};

enum { CA_FIELD_COUNT = 2 };

struct fields cert_row_fields(bool shows_ca)
{
    return (struct fields){names, COUNT_OF(names) - (shows_ca ? 0 : CA_FIELD_COUNT)};
}

static const struct span skips[SKIP_COUNT] = {
    [SKIP_CA] = SPAN_INIT("ca"), [SKIP_ONION] = SPAN_INIT("onion"), [SKIP_IP] = SPAN_INIT("ip")};

const struct vocabulary skip_words = {skips, SKIP_COUNT};

static const char *const associations[ASSOCIATION_COUNT] = {
    [ASSOCIATION_MATCH] = "match",       [ASSOCIATION_NONE] = "none",
    [ASSOCIATION_INSECURE] = "insecure", [ASSOCIATION_ERROR] = "error",
    [ASSOCIATION_MISMATCH] = "mismatch", [ASSOCIATION_EXPIRED] = "expired",
    [ASSOCIATION_REVOKED] = "revoked",
};

void cert_row_free(struct cert_row *row)
{
    buffer_free(&row->identifiers);
    buffer_free(&row->detail);
    table_free(&row->nested);
}

static void name_nested_fields(struct cert_row *row)
{
    memcpy(row->nested_names, row_fields.names, ROW_FIELD_COUNT * sizeof *row->nested_names);
    row->nested_names[ROW_FIELD_COUNT] = "smimea";
    row->nested.fields =
        (struct fields){row->nested_names, ROW_FIELD_COUNT + (size_t)row->shows_smimea};
}

void cert_row_begin(struct cert_row *row, uint64_t number, const struct cert_facts *facts)
{
    if (!row->nested.fields.names)
        name_nested_fields(row);
    row->number = number;
    row->facts = *facts;
    row->decision = DECISION_UNKNOWN;
    row->association = ASSOCIATION_UNASKED;
    row->valid_until = 0;
    row->abridged = false;
    row->identifier_count = row->identifiers.size = row->detail.size = 0;
    buffer_put(&row->detail, facts->detail);
    if (row->table->format->nests)
        buffer_put_char(&row->identifiers, '[');
}

static void put_object(struct cert_row *row, struct row identifier, enum association association)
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

    struct row_values scanned;
    struct value values[ROW_FIELD_COUNT + 1];
    row_to_values(&identifier, &scanned);
    memcpy(values, scanned.of, sizeof scanned.of);
    values[ROW_FIELD_COUNT] = value_of(VALUE_WORD, span_of(associations[association]));
    buffer_put_string(&row->identifiers, row->identifier_count > 0 ? "," : "");
    table_write_object(&row->nested, values, NULL, &row->identifiers);
}

/* Without a CA to decide for, the policy stands in the place of the decision. */
static void put_obstacle(struct buffer *out, const struct row *identifier)
{
    enum policy policy = reason_policy(identifier->reason);
    if (identifier->decision == DECISION_PERMIT || policy == POLICY_UNRESTRICTED)
        return;
    buffer_put_string(out, out->size > 0 ? " | " : "");
    buffer_put(out, identifier->input);
    buffer_printf(out, " %s %s",
                  identifier->decision ? decision_words.names[identifier->decision].data
                                       : policy_words.names[policy].data,
                  reason_words.names[identifier->reason].data);
}

void cert_row_add(struct cert_row *row, const struct row *identifier, enum association association,
                  struct span why)
{
    if (row->table->format->nests)
        put_object(row, *identifier, association);
    else
        put_obstacle(&row->identifiers, identifier);
    if (association > ASSOCIATION_MATCH) {
        buffer_put(detail_next(&row->detail), identifier->input);
        buffer_printf(&row->detail, ": SMIMEA %s%s%.*s", associations[association],
                      why.size > 0 ? ": " : "", SPAN_ARG(why));
    }

    bool first = row->identifier_count++ == 0;
    if (first || identifier->decision > row->decision)
        row->decision = identifier->decision;
    if (first || row_valid_until(identifier) < row->valid_until)
        row->valid_until = row_valid_until(identifier);
    if (association > row->association)
        row->association = association;
}

void cert_row_write(struct cert_row *row, const struct span *kept, struct buffer *out)
{
    const struct cert_facts *facts = &row->facts;
    if (row->table->format->nests)
        buffer_put_char(&row->identifiers, ']');
    if (row->shows_ca && facts->ca_domains.size == 0) {
        row->decision = DECISION_UNKNOWN;
        row->valid_until = 0;
    }
    const struct value values[] = {
        value_number(row->number),
        value_of(VALUE_WORD, facts->sha256),
        value_of(VALUE_TEXT, facts->serial),
        value_of(VALUE_TEXT, facts->subject),
        value_time(facts->not_after),
        value_of(VALUE_WORD, decision_words.names[row->decision]),
        value_time(row->valid_until),
        value_of(VALUE_NESTED, buffer_span(&row->identifiers)),
        value_of(VALUE_WORD, span_of(associations[row->association])),
        value_of(VALUE_LIST, facts->capabilities),
        value_of(VALUE_TEXT, facts->file),
        facts->line ? value_number(facts->line) : value_of(VALUE_NONE, SPAN_NONE),
        value_of(VALUE_TEXT, row->detail.size > 0 ? buffer_span(&row->detail) : SPAN_NONE),
        value_of(VALUE_TEXT, facts->ca),
        value_of(VALUE_LIST, facts->ca_domains),
    };
    _Static_assert(COUNT_OF(values) == COUNT_OF(names), "a value for each field");
    table_write(row->table, values, row->table->kept_count > 0 ? kept : NULL, out);
}
