/* CSV as in RFC 4180, with LF as the line end. */
#include "output/format/formats.h"
#include "output/format/text.h"
#include "parsers/caa/text.h"
#include "parsers/dns/smimea.h"

/* A spreadsheet runs a cell that starts so. The apostrophe is here to keep the guard reversible. */
static bool needs_guard(char first)
{
    return first == '=' || first == '+' || first == '-' || first == '@' || first == '\t' ||
           first == '\r' || first == '\'';
}

static void put_quoted(const struct table *table, struct span text, struct buffer *out)
{
    struct character c;
    while (text_next(&text, &c)) {
        if (c.code == '"')
            buffer_put(out, SPAN("\"\""));
        else if (c.code >= ' ' && c.code <= '~')
            buffer_put_char(out, (char)c.code);
        else if (is_control(c.code) && table->for_terminal)
            text_put_printable(out, c.bytes);
        else /* Many readers stop at a NUL. */
            buffer_put(out, c.code == 0 ? REPLACEMENT_CHARACTER : c.bytes);
    }
}

/* Nearly every cell needs nothing done to it, so it is copied while that is being found out. */
static bool put_plain(struct span text, struct buffer *out)
{
    char *room = buffer_reserve(out, text.size);
    for (size_t i = 0; i < text.size; i++) {
        char c = room[i] = text.data[i];
        if ((uint8_t)(c - '-') > '~' - '-' && (c < ' ' || c > '~' || c == '"' || c == ','))
            return false;
    }
    out->size += text.size;
    return true;
}

static void put_cell(const struct table *table, struct span text, struct buffer *out)
{
    if (text.size == 0)
        return;
    bool guarded = needs_guard(text.data[0]);
    if (guarded)
        buffer_put_char(out, '\'');
    if (put_plain(text, out))
        return;
    out->size -= guarded;
    buffer_put_string(out, guarded ? "\"'" : "\"");
    put_quoted(table, text, out);
    buffer_put_char(out, '"');
}

static void put_smimea(struct span rrset, struct buffer *out)
{
    struct smimea_record record;
    while (smimea_next(&rrset, &record)) {
        smimea_print_record(out, &record);
        if (rrset.size > 0)
            buffer_put(out, SPAN(" | "));
    }
}

static void put_value(struct table *table, const struct value *value, struct buffer *out)
{
    switch (value->type) {
    case VALUE_NONE:
        break;
    case VALUE_NUMBER:
        buffer_put_number(out, value->number);
        break;
    case VALUE_TIME:
        buffer_put(out, table_time(table, value->number));
        break;
    case VALUE_WORD:
        buffer_put(out, value->bytes);
        break;
    case VALUE_TEXT:
    case VALUE_LIST:
    case VALUE_NESTED:
        put_cell(table, value->bytes, out);
        break;
    case VALUE_MADE:
        table->scratch.size = 0;
        value->make(value->source, table, &table->scratch);
        put_cell(table, buffer_span(&table->scratch), out);
        break;
    case VALUE_CAA:
        table->scratch.size = 0;
        caa_print_rrset(&table->scratch, value->bytes);
        put_cell(table, buffer_span(&table->scratch), out);
        break;
    case VALUE_SMIMEA:
        put_smimea(value->bytes, out);
        break;
    }
}

static void end_line(struct buffer *out)
{
    out->data[out->size - 1] = '\n'; /* In place of the last comma. */
}

static void write_header(struct table *table, struct buffer *out)
{
    for (size_t i = 0; i < table->fields.count; i++)
        buffer_printf(out, "%s,", table->fields.names[i]);
    for (size_t i = 0; i < table->kept_count; i++) {
        table->scratch.size = 0;
        buffer_printf(&table->scratch, "keep.%s", table->kept_names[i]);
        put_cell(table, buffer_span(&table->scratch), out);
        buffer_put_char(out, ',');
    }
    end_line(out);
}

static void write_row(struct table *table, const struct field *fields, size_t count,
                      const struct span *kept, struct buffer *out)
{
    for (const struct field *field = fields; field < fields + count; field++) {
        if (!table_shows(table, field))
            continue;
        put_value(table, &field->value, out);
        buffer_put_char(out, ',');
    }
    for (size_t i = 0; i < table->kept_count; i++) {
        put_cell(table, kept[i], out);
        buffer_put_char(out, ',');
    }
    end_line(out);
}

const struct format format_csv = {.name = "csv", .header = write_header, .row = write_row};
