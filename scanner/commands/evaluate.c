/* caascan evaluate: evaluates a stored scan's records for another request, without a query.
 *
 * The climb is the same for every request (RFC 8659 section 3), so only the fields of the verdict
 * change. The times stay, and so a permit ends when the first scan's would have. */
#include <inttypes.h>

#include "parsers/caa/findings.h"
#include "parsers/identifier/parse.h"
#include "scanner/cli/command.h"
#include "scanner/commands/merge.h"
#include "scanner/commands/row_cells.h"

struct evaluate {
    const struct options *options;
    struct fault *fault;
    struct evaluator evaluator;
    struct row_cells cells;
    struct buffer item;
};

static void set_field(struct result *row, const char *name, struct span text)
{
    struct stored_column *column = result_column(row, span_of(name));
    if (column)
        *column = (struct stored_column){.name = column->name, .text = text};
}

static bool is_answer(const struct result *row)
{
    return !result_is_invalid(row) && !result_is_failure(row);
}

/* Refuses what `scan` would refuse to decide on, and what is no plain answer of a scan. */
static bool check_row(const struct options *options, const char *path, const struct result *row,
                      struct fault *fault)
{
    size_t kind = vocabulary_find(&kind_words, row->kind);
    if (row->command != RESULT_OF_SCAN)
        return fault_usage(fault, "%s: is no result of caascan scan; evaluate takes only those",
                           path);
    if (result_column(row, SPAN("quorum")) || result_column(row, SPAN("request")) ||
        result_is_uncorroborated(row))
        return fault_usage(fault,
                           "%s: was scanned with --perspectives, and a quorum holds only for the "
                           "request that it was asked for; scan again",
                           path);
    if (kind == KIND_DOMAIN && caa_lacks_cert_type(&options->caa)) {
        struct identifier domain;
        identifier_parse_exact(&domain, KIND_DOMAIN, row->name);
        domain.kind = KIND_DOMAIN;
        return refuse_bare_domain(&domain, fault);
    }
    if (!is_answer(row))
        return true;
    if (kind == KIND_COUNT || kind == KIND_INVALID || !result_column(row, SPAN("detail")) ||
        (row->records.size == 0) != span_equal(row->reason, reason_words.names[REASON_NO_RECORDS]))
        return fault_fail(
            fault,
            "%s: line %" PRIu64
            ": the row lacks its detail, or its kind or records do not fit its verdict; "
            "give the file that scan wrote",
            path, row->line);
    if (options->job.pipeline.dns.must_validate &&
        !span_equal(row->dnssec, dnssec_words.names[DNSSEC_SECURE]) &&
        !span_equal(row->dnssec, dnssec_words.names[DNSSEC_INSECURE]))
        return fault_fail(
            fault,
            "%s: line %" PRIu64 " was scanned without DNSSEC validation, which a CA's "
            "decision needs; scan again, or give --trust-anchor none to decide without it",
            path, row->line);
    return true;
}

/* Sets `cells.request`. A parameter's column is one that the scan kept. */
static bool take_request(struct evaluate *evaluate, const char *path, const struct result *row)
{
    const struct string_list *wanted = &evaluate->options->parameter_columns;
    const struct stored_column *end = row->columns + row->column_count;
    evaluate->item.size = 0;
    for (size_t i = 0; i < wanted->count; i++) {
        struct span name = span_of(wanted->items[i]), kept_name = name;
        text_take_prefix(&kept_name, SPAN("keep."));
        const struct stored_column *column = row->columns;
        while (column < end && !(column->is_kept && (span_equal_nocase(column->name, name) ||
                                                     span_equal_nocase(column->name, kept_name))))
            column++;
        if (column == end)
            return fault_usage(
                evaluate->fault,
                "%s: has no column keep.%.*s; name one that the scan was given with --keep", path,
                SPAN_ARG(kept_name));
        item_put(&evaluate->item, column->text);
    }
    struct span item = buffer_span(&evaluate->item);
    row_cells_take(&evaluate->cells, &item);
    return true;
}

/* Why the stored records may not be those that `scan` would have evaluated for a CA, or NULL. */
static const char *why_unreliable(const struct result *row)
{
    if (span_find(row->findings, finding_name(FINDING_SERVERS_DIFFER)))
        return "the name servers differed, and the row has the records of only one; ask again with scan --retry";
    if (span_find(result_column(row, SPAN("detail"))->text, SPAN(NXDOMAIN_CUT_DETAIL)) &&
        !span_equal(row->dnssec, dnssec_words.names[DNSSEC_SECURE]))
        return "the scan stopped at an unsigned NXDOMAIN above the name, which a CA must not trust; ask again with scan --retry";
    return NULL;
}

static void make_failure(struct result *row, const char *detail)
{
    static const char *const unknown[] = {"issuers", "owner",    "alias",      "ttl",
                                          "records", "findings", "valid_until"};
    for (size_t i = 0; i < COUNT_OF(unknown); i++)
        set_field(row, unknown[i], SPAN(""));
    set_field(row, "detail", span_of(detail));
    row->policy = policy_words.names[POLICY_ERROR];
    row->reason = reason_words.names[REASON_BAD_RESPONSE];
    row->records = SPAN("");
    row->valid_until = 0;
}

static void evaluate_row(void *context, const char *path, struct result *row)
{
    struct evaluate *evaluate = context;
    const struct caa_settings *caa = &evaluate->options->caa;
    if (!check_row(evaluate->options, path, row, evaluate->fault) ||
        !take_request(evaluate, path, row))
        return;
    const char *problem = caa->decides && is_answer(row) ? why_unreliable(row) : NULL;
    if (problem)
        make_failure(row, problem);

    enum decision decision = DECISION_UNKNOWN;
    enum identifier_kind kind = (enum identifier_kind)vocabulary_find(&kind_words, row->kind);
    enum caa_tag property = policy_property(row->records, kind, caa->cert_type);
    if (!result_is_invalid(row)) {
        row->property = caa_tag_name(property);
        row->request = result_request(row->kind, row->property);
    }
    if (is_answer(row)) {
        enum reason reason =
            policy_evaluate(row->records, property, &evaluate->cells.request).reason;
        row->policy = policy_words.names[reason_policy(reason)];
        row->reason = reason_words.names[reason];
        decision = reason_decision(reason);
        set_field(row, "issuers", evaluator_issuers(&evaluate->evaluator, row->records, property));
    }
    row->decision = decision_words.names[caa->decides ? decision : DECISION_NONE];
    set_field(row, "property", row->property);
    set_field(row, "policy", row->policy);
    set_field(row, "decision", row->decision);
    set_field(row, "reason", row->reason);
}

static int run(struct options *options, struct console *console, struct fault *fault)
{
    struct evaluate evaluate = {.options = options, .fault = fault};
    options->partial = true; /* A single shard or pass can be evaluated too. */
    row_cells_init(&evaluate.cells, options);
    int status = merge_results(options, evaluate_row, &evaluate, console, fault);
    row_cells_free(&evaluate.cells);
    evaluator_free(&evaluate.evaluator);
    buffer_free(&evaluate.item);
    return status;
}

const struct command evaluate_command = {
    .name = "evaluate",
    .bit = EVALUATE,
    .operands = "RESULTS...",
    .summary = "Judge the records of a scan for another request, without a query",
    .examples = "  caascan evaluate --cert-type tls -o tls.csv.gz results.csv.gz\n"
                "  caascan evaluate --issuer ca.example --cert-type smime results.csv.gz\n",
    .run = run,
};
