/* Reads the delegated statistics of a regional internet registry (RIR statistics exchange format):
 * a version line, summaries, and a record for each block of addresses or of AS numbers. */
#include <stdlib.h>

#include "parsers/identifier/address.h"
#include "parsers/list/columns.h"
#include "parsers/list/layouts.h"

enum { FIELD_TYPE = 2, FIELD_START, FIELD_VALUE, FIELD_DATE, FIELD_STATUS };

static const char headings[] = "registry cc type start value date status opaque-id";

struct registry_layout {
    struct list_reader *reader;
    size_t *extra_columns;
};

enum registry_line { LINE_UNKNOWN, LINE_WITHOUT_ADDRESSES, LINE_BLOCK };

static enum registry_line classify_line(const struct span *cells, size_t count)
{
    struct ip_address address;
    if (count <= FIELD_DATE)
        return LINE_UNKNOWN;
    if (text_is_among(cells[FIELD_TYPE], "ipv4 ipv6") &&
        address_parse(&address, cells[FIELD_START]))
        return LINE_BLOCK;
    bool is_version = count == FIELD_STATUS + 1 && text_is_among(cells[0], "2 2.3") &&
                      !span_has(cells[1], '.') && cell_is_numeric(cells[FIELD_TYPE]) &&
                      cell_is_numeric(cells[FIELD_DATE]);
    bool is_summary = span_is(cells[1], "*") && span_is(text_trim(cells[FIELD_DATE]), "summary");
    bool is_asn = span_is(cells[FIELD_TYPE], "asn") && cell_is_numeric(cells[FIELD_START]);
    return is_version || is_summary || is_asn ? LINE_WITHOUT_ADDRESSES : LINE_UNKNOWN;
}

bool registry_detect(const struct list_reader *reader)
{
    struct span rest = reader->sample, line, cells[FIELD_STATUS + 2];
    size_t count = 0;
    if (line_take(&rest, &line))
        while (count < COUNT_OF(cells) && span_split(&line, '|', &cells[count]))
            count++;
    return classify_line(cells, count) != LINE_UNKNOWN;
}

static bool read_row(void *context, const struct cell_row *row)
{
    const struct registry_layout *registry = context;
    struct list_reader *reader = registry->reader;
    enum registry_line line = classify_line(row->cells, row->count);
    if (line == LINE_WITHOUT_ADDRESSES || row->has_comment_mark ||
        text_trim(row->record.text).size == 0)
        return true;
    if (row->record.too_long)
        return reader_reject_too_long(reader, &row->record);
    reader_take_extras(reader, row, registry->extra_columns);
    if (line == LINE_UNKNOWN)
        return reader_reject(reader, row->record.text, FLAW_UNSUPPORTED,
                             "the line is no record of a registry's statistics");
    return reader_emit_cell(reader, row->cells[FIELD_START], row->cells[FIELD_VALUE]);
}

bool registry_read(struct list_reader *reader)
{
    struct columns columns = {0};
    for (struct span rest = span_of(headings), heading; span_split(&rest, ' ', &heading);)
        columns_add(&columns, heading);
    const char *choice = reader->settings->column;
    if (choice && columns_find(&columns, choice) != FIELD_START)
        reader_refuse(reader,
                      "a registry's statistics have their blocks in column 4; leave out --column");
    struct registry_layout registry = {.reader = reader,
                                       .extra_columns = columns_require_extras(&columns, reader)};
    reader->extent = EXTENT_COUNT;
    if (reader_ok(reader))
        reader_note(reader, "a registry's statistics; reading each block");
    bool ok = reader_ok(reader) && reader_each_row(reader, '|', read_row, &registry);
    free(registry.extra_columns);
    columns_free(&columns);
    return ok;
}
