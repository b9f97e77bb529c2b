#include "output/results/row_parser.h"

#include <inttypes.h>
#include <stdlib.h>

#include "parsers/dns/caa.h"
#include "parsers/dns/rrset.h"

static const struct span field_names[NEEDED_COUNT] = {
    [NEEDED_KIND] = SPAN_INIT("kind"),
    [NEEDED_NAME] = SPAN_INIT("name"),
    [NEEDED_PROPERTY] = SPAN_INIT("property"),
    [NEEDED_POLICY] = SPAN_INIT("policy"),
    [NEEDED_DECISION] = SPAN_INIT("decision"),
    [NEEDED_REASON] = SPAN_INIT("reason"),
    [NEEDED_OWNER] = SPAN_INIT("owner"),
    [NEEDED_ALIAS] = SPAN_INIT("alias"),
    [NEEDED_RCODE] = SPAN_INIT("rcode"),
    [NEEDED_DNSSEC] = SPAN_INIT("dnssec"),
    [NEEDED_RECORDS] = SPAN_INIT("records"),
    [NEEDED_FINDINGS] = SPAN_INIT("findings"),
    [NEEDED_CHECKED_AT] = SPAN_INIT("checked_at"),
};

const struct vocabulary needed_fields = {field_names, NEEDED_COUNT};

bool row_parser_fill(struct row_parser *parser)
{
    if (parser->fault->kind)
        return false;
    return parser->bytes.size > 0 ||
           decoder_poll(parser->decoder, -1, &parser->bytes, parser->fault) == FLOW_BYTES;
}

bool row_parser_require(struct row_parser *parser, unsigned present)
{
    for (enum needed_field field = 0; field < NEEDED_COUNT; field++)
        if (!(present & 1U << field))
            return fault_fail(parser->fault,
                              "%s: line %" PRIu64 " has no field \"%s\", so this is not a result "
                              "of caascan scan; give a file that scan wrote",
                              source_name(parser->source), parser->line, field_names[field].data);
    return true;
}

bool row_parser_miss(struct row_parser *parser, size_t index)
{
    parser->options->texts[index] = SPAN_NONE;
    return index < parser->options->optional_count ||
           fault_usage(parser->fault,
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

/* RFC 3339, or as other programs write it with the year first. Without an offset it is still UTC.
 * 0 for anything else: the day and the month may be either way round, or the seconds gone. */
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

static time_t parse_time(struct row_parser *parser, struct span text)
{
    if (text.size == 0)
        return 0;
    text.size = text.size < sizeof parser->time_text ? text.size : sizeof parser->time_text - 1;
    if (!span_equal(text, (struct span){parser->time_text, parser->time_size})) {
        memcpy(parser->time_text, text.data, text.size);
        parser->time_text[parser->time_size = text.size] = '\0';
        parser->time = time_in(parser->time_text);
    }
    if (parser->time == 0 && !parser->warned_of_time) {
        parser->warned_of_time = true;
        source_notify(parser->source, true,
                      "line %" PRIu64
                      ": \"%s\" in column checked_at is not a time as scan writes it, "
                      "so such rows count as undated; give the file that scan wrote",
                      parser->line, parser->time_text);
    }
    return parser->time;
}

bool row_parser_end_row(struct row_parser *parser)
{
    const struct span *cells = parser->cells;
    for (enum needed_field field = 0; field < NEEDED_COUNT; field++)
        if (span_has(cells[field], '\0'))
            return row_parser_refuse(parser, "a field holds a NUL byte");

    struct result result = {
        .name = cells[NEEDED_NAME],
        .request = result_request(cells[NEEDED_KIND], cells[NEEDED_PROPERTY]),
        .property = cells[NEEDED_PROPERTY],
        .policy = cells[NEEDED_POLICY],
        .decision = cells[NEEDED_DECISION],
        .reason = cells[NEEDED_REASON],
        .owner = cells[NEEDED_OWNER],
        .alias = cells[NEEDED_ALIAS],
        .rcode = cells[NEEDED_RCODE],
        .dnssec = cells[NEEDED_DNSSEC],
        .findings = cells[NEEDED_FINDINGS],
        .records = sorted_records(parser),
        .checked_at = parse_time(parser, cells[NEEDED_CHECKED_AT]),
    };
    if (result.policy.size == 0)
        return row_parser_refuse(parser, "the row has no policy");
    if (result_is_invalid(&result))
        result.name.size = 0;
    else if (result.name.size == 0 || result.request.size == 0)
        return row_parser_refuse(parser, "the row lacks its name, kind or property");
    if (result.records.size > 0 && result.owner.size == 0)
        return row_parser_refuse(parser, "the row has records but no owner");
    if (parser->options->line)
        *parser->options->line = parser->line;
    parser->visit(parser->context, &result);
    return !parser->fault->kind;
}
