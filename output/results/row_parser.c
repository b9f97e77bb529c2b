#include "output/results/row_parser.h"

#include <inttypes.h>
#include <stdlib.h>

#include "parsers/dns/rrset.h"

bool row_parser_needs(enum row_field field)
{
    const unsigned needed = 1U << FIELD_KIND | 1U << FIELD_NAME | 1U << FIELD_PROPERTY |
                            1U << FIELD_POLICY | 1U << FIELD_DECISION | 1U << FIELD_REASON |
                            1U << FIELD_OWNER | 1U << FIELD_ALIAS | 1U << FIELD_RCODE |
                            1U << FIELD_DNSSEC | 1U << FIELD_RECORDS | 1U << FIELD_FINDINGS |
                            1U << FIELD_CHECKED_AT;
    return needed >> field & 1;
}

bool row_parser_fill(struct row_parser *parser)
{
    if (parser->fault->kind)
        return false;
    return parser->bytes.size > 0 ||
           decoder_poll(parser->decoder, -1, &parser->bytes, parser->fault) == FLOW_BYTES;
}

enum row_field row_parser_field_named(struct span name, enum row_field likely)
{
    if (likely < ROW_FIELD_COUNT && span_is(name, row_fields.names[likely]))
        return likely;
    enum row_field field = 0;
    while (field < ROW_FIELD_COUNT && !span_is(name, row_fields.names[field]))
        field++;
    return field;
}

bool row_parser_require(struct row_parser *parser, unsigned present)
{
    for (enum row_field field = 0; field < ROW_FIELD_COUNT; field++)
        if (row_parser_needs(field) && !(present & 1U << field))
            return fault_fail(parser->fault,
                              "%s: line %" PRIu64 " has no field \"%s\", so this is not a result "
                              "of caascan scan; give a file that scan wrote",
                              source_name(parser->source), parser->line, row_fields.names[field]);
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
    for (enum row_field field = 0; field < ROW_FIELD_COUNT; field++)
        if (row_parser_needs(field) && span_has(cells[field], '\0'))
            return row_parser_refuse(parser, "a field holds a NUL byte");

    struct result result = {
        .name = cells[FIELD_NAME],
        .request = result_request(cells[FIELD_KIND], cells[FIELD_PROPERTY]),
        .property = cells[FIELD_PROPERTY],
        .policy = cells[FIELD_POLICY],
        .decision = cells[FIELD_DECISION],
        .reason = cells[FIELD_REASON],
        .owner = cells[FIELD_OWNER],
        .alias = cells[FIELD_ALIAS],
        .rcode = cells[FIELD_RCODE],
        .dnssec = cells[FIELD_DNSSEC],
        .findings = cells[FIELD_FINDINGS],
        .records = sorted_records(parser),
        .checked_at = parse_time(parser, cells[FIELD_CHECKED_AT]),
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
