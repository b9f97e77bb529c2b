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
                      ": %s; the file is cut or damaged, so copy it or scan again",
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

/* 0 for what is no time. */
static time_t parse_time(struct row_parser *parser, struct span text)
{
    if (text.size < TIME_TEXT_SIZE)
        return 0;
    if (memcmp(parser->time_text, text.data, TIME_TEXT_SIZE) != 0) {
        struct tm parts = {0};
        memcpy(parser->time_text, text.data, TIME_TEXT_SIZE);
        time_t time = strptime(parser->time_text, "%Y-%m-%dT%T", &parts) ? timegm(&parts) : 0;
        parser->time = time > 0 ? time : 0;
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
    if (!result_is_invalid(&result) && (result.name.size == 0 || result.request.size == 0))
        return row_parser_refuse(parser, "the row lacks its name, kind or property");
    if (result.records.size > 0 && result.owner.size == 0)
        return row_parser_refuse(parser, "the row has records but no owner");
    if (parser->options->line)
        *parser->options->line = parser->line;
    parser->visit(parser->context, &result);
    return !parser->fault->kind;
}
