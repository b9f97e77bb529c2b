/* Turns the cells of a stored row into a checked result. */
#include "output/results/row_parser.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "parsers/dns/caa.h"
#include "parsers/dns/rrset.h"

static const struct span field_names[STORED_COUNT] = {
    [STORED_KIND] = SPAN_INIT("kind"),
    [STORED_NAME] = SPAN_INIT("name"),
    [STORED_PROPERTY] = SPAN_INIT("property"),
    [STORED_POLICY] = SPAN_INIT("policy"),
    [STORED_DECISION] = SPAN_INIT("decision"),
    [STORED_REASON] = SPAN_INIT("reason"),
    [STORED_OWNER] = SPAN_INIT("owner"),
    [STORED_ALIAS] = SPAN_INIT("alias"),
    [STORED_RCODE] = SPAN_INIT("rcode"),
    [STORED_DNSSEC] = SPAN_INIT("dnssec"),
    [STORED_RECORDS] = SPAN_INIT("records"),
    [STORED_FINDINGS] = SPAN_INIT("findings"),
    [STORED_CHECKED_AT] = SPAN_INIT("checked_at"),
    [STORED_MAIL] = SPAN_INIT("mail"),
    [STORED_ROW] = SPAN_INIT("row"),
    [STORED_INPUT] = SPAN_INIT("input"),
    [STORED_DETAIL] = SPAN_INIT("detail"),
    [STORED_VALID_UNTIL] = SPAN_INIT("valid_until"),
    [STORED_SHA256] = SPAN_INIT("sha256"),
    [STORED_SMIMEA] = SPAN_INIT("smimea"),
    [STORED_STATUS] = SPAN_INIT("status"),
};

struct vocabulary stored_fields(const struct results_options *options)
{
    size_t count = options->with_optional ? STORED_OPTIONAL : STORED_NEEDED;
    return (struct vocabulary){.names = field_names,
                               .count = options->of_any_job ? STORED_COUNT : count};
}

void row_parser_add_column(struct row_parser *parser, struct stored_column column)
{
    if (column.name.size > 0) /* pandas writes its index without a heading. */
        buffer_put_bytes(&parser->columns, &column, sizeof column);
}

bool row_parser_fill(struct row_parser *parser)
{
    if (parser->fault->kind)
        return false;
    return parser->bytes.size > 0 ||
           decoder_poll(parser->decoder, -1, &parser->bytes, parser->fault) == FLOW_BYTES;
}

bool row_parser_require(struct row_parser *parser, unsigned present)
{
    const unsigned of_certs =
        1U << STORED_SHA256 | 1U << STORED_DECISION | 1U << STORED_VALID_UNTIL;
    const unsigned of_smimea = 1U << STORED_STATUS | 1U << STORED_NAME | 1U << STORED_RECORDS;
    parser->command = present & 1U << STORED_POLICY        ? RESULT_OF_SCAN
                      : (present & of_certs) == of_certs   ? RESULT_OF_CERTS
                      : (present & of_smimea) == of_smimea ? RESULT_OF_SMIMEA
                                                           : RESULT_OF_SCAN;
    for (enum stored_field field = 0; field < STORED_NEEDED; field++)
        if (parser->command == RESULT_OF_SCAN && !(present & 1U << field))
            return fault_fail(parser->fault,
                              "%s: line %" PRIu64 " has no field \"%s\", so this is not a result "
                              "of caascan scan; give a file that scan wrote",
                              source_name(parser->source), parser->line, field_names[field].data);
    return true;
}

bool row_parser_lack_field(struct row_parser *parser, size_t index)
{
    return fault_usage(parser->fault,
                       "%s: line %" PRIu64
                       " has no field \"%s\"; name a field that the scan wrote, "
                       "or keep.NAME for a column that it was given with --keep",
                       source_name(parser->source), parser->line, parser->options->fields[index]);
}

bool row_parser_refuse(struct row_parser *parser, const char *problem)
{
    return fault_fail(parser->fault,
                      "%s: line %" PRIu64
                      ": %s; the file is cut, damaged or changed, so copy it or scan again",
                      source_name(parser->source), parser->line, problem);
}

static int compare_records(const void *a, const void *b)
{
    return caa_rdata_compare(*(const struct span *)a, *(const struct span *)b);
}

/* scan sorts records, but a file may have been through other tools since. */
static struct span sorted_records(struct row_parser *parser)
{
    struct span rest = buffer_span(&parser->rrset), rdata;
    parser->record_spans.size = parser->sorted_rrset.size = 0;
    while (rrset_next(&rest, &rdata))
        buffer_put_bytes(&parser->record_spans, &rdata, sizeof rdata);

    struct span *records = (struct span *)parser->record_spans.data;
    size_t count = parser->record_spans.size / sizeof *records;
    if (count > 1)
        qsort(records, count, sizeof *records, compare_records);
    for (size_t i = 0; i < count; i++)
        rrset_add(&parser->sorted_rrset, records[i]);
    return buffer_span(&parser->sorted_rrset);
}

/* Parses RFC 3339, and the forms with the year first that other programs write. A time without an
 * offset is UTC. Any other form gives 0, since its day and month could be either way round. */
static time_t time_in(const char *text)
{
    static const char *const forms[] = {"%Y-%m-%dT%T", "%Y-%m-%d %T", "%Y/%m/%dT%T", "%Y/%m/%d %T"};
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        struct tm parts = {0};
        const char *rest = strptime(text, forms[i], &parts);
        if (!rest || strspn(text, "0123456789") != 4)
            continue;
        rest += strspn(rest, ".0123456789 ");
        if (*rest && strcmp(rest, "UTC") != 0 && !strptime(rest, "%z", &parts))
            return 0;
        long offset = parts.tm_gmtoff;
        time_t time = timegm(&parts) - offset;
        return time > 0 ? time : 0;
    }
    return 0;
}

static time_t parse_time(struct row_parser *parser, enum stored_field field,
                         struct parsed_time *last)
{
    struct span text = parser->cells[field];
    if (text.size == 0)
        return 0;
    text.size = text.size < sizeof last->text ? text.size : sizeof last->text - 1;
    if (!span_equal(text, (struct span){last->text, last->size})) {
        memcpy(last->text, text.data, text.size);
        last->text[last->size = text.size] = '\0';
        last->time = time_in(last->text);
    }
    if (last->time == 0 && !parser->warned_of_time) {
        parser->warned_of_time = true;
        source_notify(parser->source, true,
                      "line %" PRIu64 ": \"%s\" in column %s is not a time as scan writes it, "
                      "so such rows count as undated; give the file that scan wrote",
                      parser->line, last->text, field_names[field].data);
    }
    return last->time;
}

/* 0 unless `text` is a whole number. */
static uint64_t row_number(struct span text)
{
    double number;
    return stored_number_parse(text, &number) && number < 0x1p53 && number == floor(number)
               ? (uint64_t)number
               : 0;
}

/* The first name in a detail is the one whose look-up failed. Returns it if it is above `name`. */
static struct span failed_ancestor(struct span name, struct span detail)
{
    for (struct span word; (word = text_take_word(&detail)).size > 0 && !span_equal(word, name);)
        if (span_ends_with(name, word) && name.data[name.size - word.size - 1] == '.')
            return span_skip(name, name.size - word.size);
    return SPAN_NONE;
}

static bool complete_scan(struct row_parser *parser, struct result *result)
{
    if (result->policy.size == 0)
        return row_parser_refuse(parser, "the row has no policy");
    if (result_is_invalid(result))
        result->name.size = 0;
    else if (result->name.size == 0 || result->request.size == 0)
        return row_parser_refuse(parser, "the row lacks its name, kind or property");
    if (result->records.size > 0 && result->owner.size == 0)
        return row_parser_refuse(parser, "the row has records but no owner");
    if (parser->cells[STORED_DETAIL].size > 0 && result_is_failure(result))
        result->failed_ancestor = failed_ancestor(result->name, parser->cells[STORED_DETAIL]);
    return true;
}

/* A certificate has no `valid_until` if one of its names failed. A denial stands even so. */
static void complete_certificate(struct result *result, struct span sha256)
{
    size_t decision = vocabulary_find(&decision_words, result->decision);
    result->input = sha256;
    if (decision == DECISION_UNKNOWN || (decision == DECISION_NONE && !result->valid_until))
        result->policy = policy_words.names[POLICY_ERROR];
}

bool row_parser_end_row(struct row_parser *parser)
{
    const struct span *cells = parser->cells;
    for (enum stored_field field = 0; field <= STORED_MAIL; field++)
        if (span_has(cells[field], '\0'))
            return row_parser_refuse(parser, "a field holds a NUL byte");

    struct result result = {
        .name = cells[STORED_NAME],
        .request = result_request(cells[STORED_KIND], cells[STORED_PROPERTY]),
        .property = cells[STORED_PROPERTY],
        .policy = cells[STORED_POLICY],
        .decision = cells[STORED_DECISION],
        .reason = cells[STORED_REASON],
        .owner = cells[STORED_OWNER],
        .alias = cells[STORED_ALIAS],
        .rcode = cells[STORED_RCODE],
        .dnssec = cells[STORED_DNSSEC],
        .findings = cells[STORED_FINDINGS],
        .records = sorted_records(parser),
        .checked_at = parse_time(parser, STORED_CHECKED_AT, &parser->checked_at),
        .number = row_number(cells[STORED_ROW]),
        .mail = cells[STORED_MAIL],
        .input = cells[STORED_INPUT],
        .kind = cells[STORED_KIND],
        .line = parser->line,
        .command = parser->command,
        .valid_until = parse_time(parser, STORED_VALID_UNTIL, &parser->valid_until),
        .smimea_failed =
            span_equal(cells[STORED_SMIMEA], association_words.names[ASSOCIATION_ERROR]),
        .columns = (struct stored_column *)parser->columns.data,
        .column_count = parser->columns.size / sizeof(struct stored_column),
    };
    if (result.command == RESULT_OF_SMIMEA)
        result.policy = cells[STORED_STATUS];
    else if (result.command == RESULT_OF_CERTS)
        complete_certificate(&result, cells[STORED_SHA256]);
    else if (!complete_scan(parser, &result))
        return false;
    parser->visit(parser->context, &result);
    return !parser->fault->kind;
}
