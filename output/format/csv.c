/* CSV as in RFC 4180, with LF as the line end. */
#include "output/format/formats.h"
#include "output/format/text.h"
#include "parsers/base/text.h"
#include "parsers/caa/text.h"
#include "parsers/dns/smimea.h"

/* A spreadsheet runs a cell that starts with one of these, so it gets a leading apostrophe. So does
 * a cell that starts with an apostrophe, so that a reader can always drop one. */
static bool needs_guard(char first)
{
    return first == '=' || first == '+' || first == '-' || first == '@' || first == '\t' ||
           first == '\r' || first == '\'';
}

/* Copies the printable ASCII at the start of `text` with its quotes doubled, and returns the rest.
 */
static struct span put_ascii(struct span text, struct buffer *out)
{
    char *start = buffer_reserve(out, 2 * text.size), *end = start;
    size_t i = 0;
    for (; i < text.size && text.data[i] >= ' ' && text.data[i] <= '~'; i++)
        if ((*end++ = text.data[i]) == '"')
            *end++ = '"';
    out->size += (size_t)(end - start);
    return span_skip(text, i);
}

static void put_quoted(const struct table *table, struct span text, struct buffer *out)
{
    struct character c;
    buffer_put_string(out, needs_guard(text.data[0]) ? "\"'" : "\"");
    for (text = put_ascii(text, out); text_next(&text, &c); text = put_ascii(text, out)) {
        if (is_control(c.code) && table->for_terminal)
            text_put_printable(out, c.bytes);
        else /* Many readers stop at a NUL. */
            buffer_put(out, c.code == 0 ? REPLACEMENT_CHARACTER : c.bytes);
    }
    buffer_put(out, SPAN("\","));
}

/* Whether `text` has a comma, a quote, or a byte that is not printable ASCII. */
static bool needs_quotes(struct span text)
{
    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] < ' ' || text.data[i] > '~' || text.data[i] == ',' || text.data[i] == '"')
            return true;
    return false;
}

/* Appends a cell that needs no quotes, and the comma behind it. */
static inline void put_word(struct span word, struct buffer *out)
{
    char *room = buffer_reserve(out, word.size + 1);
    out->size += word.size + 1;
    room[word.size] = ',';
    span_copy(room, word);
}

static __attribute__((noinline)) void put_text(const struct table *table, struct span text,
                                               struct buffer *out)
{
    if (needs_quotes(text)) {
        put_quoted(table, text, out);
        return;
    }
    if (needs_guard(text.data[0]))
        buffer_put_char(out, '\'');
    put_word(text, out);
}

/* Appends any text as a cell, and the comma behind it. Names and addresses take the short way. */
static inline void put_cell(const struct table *table, struct span text, struct buffer *out)
{
    if (text.size == 0)
        buffer_put_char(out, ',');
    else if (text_is_between(text, '-', '~') && !needs_guard(text.data[0]))
        put_word(text, out);
    else
        put_text(table, text, out);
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

/* Appends the value and the comma behind it. */
static void put_value(struct table *table, const struct value *value, struct buffer *out)
{
    switch (value->type) {
    case VALUE_NONE:
        buffer_put_char(out, ',');
        break;
    case VALUE_NUMBER:
        buffer_put_number(out, value->number);
        buffer_put_char(out, ',');
        break;
    case VALUE_TIME:
        put_word(table_time(table, value->number), out);
        break;
    case VALUE_WORD:
        put_word(value->bytes, out);
        break;
    case VALUE_TEXT:
    case VALUE_LIST:
    case VALUE_NESTED:
        put_cell(table, value->bytes, out);
        break;
    case VALUE_CALLBACK:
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
        buffer_put_char(out, ',');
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
    }
    end_line(out);
}

static void write_row(struct table *table, const struct field *fields, size_t count,
                      const struct span *kept, struct buffer *out)
{
    for (const struct field *field = fields; field < fields + count; field++)
        if (table_shows(table, field))
            put_value(table, &field->value, out);
    for (size_t i = 0; i < table->kept_count; i++)
        put_cell(table, kept[i], out);
    end_line(out);
}

const struct format format_csv = {.name = "csv", .header = write_header, .row = write_row};
