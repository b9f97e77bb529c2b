/* JSON Lines, and one JSON array with a row on each line. */
#include "output/format/formats.h"
#include "output/format/text.h"
#include "parsers/caa/text.h"
#include "parsers/dns/smimea.h"

static void put_word(struct span word, struct buffer *out)
{
    buffer_put_char(out, '"');
    buffer_put(out, word);
    buffer_put_char(out, '"');
}

static void put_name(struct span name, struct buffer *out)
{
    char *storage = buffer_reserve(out, name.size + 3);
    *storage = '"';
    memcpy(mempcpy(storage + 1, name.data, name.size), (char[]){'"', ':'}, 2);
    out->size += name.size + 3;
}

void json_write_string(struct span text, struct buffer *out)
{
    if (!text.data) {
        buffer_put(out, SPAN("null"));
        return;
    }
    size_t plain = 0;
    while (plain < text.size && text.data[plain] >= ' ' && text.data[plain] <= '~' &&
           text.data[plain] != '"' && text.data[plain] != '\\')
        plain++;
    buffer_put_char(out, '"');
    buffer_put(out, span_head(text, plain));

    struct character c;
    for (text = span_skip(text, plain); text_next(&text, &c);) {
        if (c.code == '"' || c.code == '\\')
            buffer_put_char(out, '\\');
        /* Some readers of lines take U+2028 and U+2029 for a line end. */
        if (is_control(c.code) || c.code == 0x2028 || c.code == 0x2029)
            buffer_printf(out, "\\u%04x", c.code);
        else
            buffer_put(out, c.bytes);
    }
    buffer_put_char(out, '"');
}

void json_write_end(char bracket, struct buffer *out)
{
    out->size -= out->data[out->size - 1] == ',';
    buffer_put_char(out, bracket);
}

static void put_list(struct span words, struct buffer *out)
{
    struct span word;
    buffer_put_char(out, '[');
    while (words.size > 0 && span_split(&words, ' ', &word)) {
        json_write_string(word, out);
        buffer_put_char(out, ',');
    }
    json_write_end(']', out);
}

static void put_caa(struct span rrset, struct buffer *scratch, struct buffer *out)
{
    struct caa_record record;
    buffer_put_char(out, '[');
    while (caa_next(&rrset, &record)) {
        buffer_put(out, SPAN("{\"flags\":"));
        buffer_put_number(out, record.flags);
        buffer_put(out, SPAN(",\"tag\":"));
        scratch->size = 0;
        caa_print_tag(scratch, record.tag);
        json_write_string(buffer_span(scratch), out);
        buffer_put(out, SPAN(",\"value\":"));
        scratch->size = 0;
        caa_print_value(scratch, record.value);
        json_write_string(buffer_span(scratch), out);
        buffer_put(out, SPAN("},"));
    }
    json_write_end(']', out);
}

static void put_smimea(struct span rrset, struct buffer *out)
{
    struct smimea_record record;
    buffer_put_char(out, '[');
    while (smimea_next(&rrset, &record)) {
        buffer_printf(out, "{\"usage\":%u,\"selector\":%u,\"matching_type\":%u,\"data\":\"",
                      record.usage, record.selector, record.matching_type);
        buffer_put_hex(out, record.data);
        buffer_put(out, SPAN("\"},"));
    }
    json_write_end(']', out);
}

static void put_value(struct table *table, const struct value *value, struct buffer *out)
{
    switch (value->type) {
    case VALUE_NONE:
        json_write_string(SPAN_NONE, out);
        break;
    case VALUE_NUMBER:
        buffer_put_number(out, value->number);
        break;
    case VALUE_TIME:
        put_word(table_time(table, value->number), out);
        break;
    case VALUE_WORD:
        if (value->bytes.data)
            put_word(value->bytes, out);
        else
            buffer_put(out, SPAN("null"));
        break;
    case VALUE_TEXT:
        json_write_string(value->bytes, out);
        break;
    case VALUE_LIST:
        put_list(value->bytes, out);
        break;
    case VALUE_CAA:
        put_caa(value->bytes, &table->scratch, out);
        break;
    case VALUE_SMIMEA:
        put_smimea(value->bytes, out);
        break;
    case VALUE_NESTED:
        buffer_put(out, value->bytes);
        break;
    case VALUE_CALLBACK:
        value->make(value->source, table, out);
        break;
    }
}

void json_write_object(struct table *table, const struct field *fields, size_t count,
                       const struct span *kept, struct buffer *out)
{
    buffer_put_char(out, '{');
    for (const struct field *field = fields; field < fields + count; field++) {
        if (!table_shows(table, field))
            continue;
        put_name(span_of(field->name), out);
        put_value(table, &field->value, out);
        buffer_put_char(out, ',');
    }
    if (kept) {
        buffer_put(out, SPAN("\"keep\":{"));
        for (size_t i = 0; i < table->kept_count; i++) {
            json_write_string(span_of(table->kept_names[i]), out);
            buffer_put_char(out, ':');
            json_write_string(kept[i], out);
            buffer_put_char(out, ',');
        }
        json_write_end('}', out);
    }
    json_write_end('}', out);
}

static void write_line(struct table *table, const struct field *fields, size_t count,
                       const struct span *kept, struct buffer *out)
{
    json_write_object(table, fields, count, kept, out);
    buffer_put_char(out, '\n');
}

const struct format format_jsonl = {
    .name = "jsonl", .other_name = "ndjson", .nests = true, .row = write_line};

const struct format format_json = {
    .name = "json",
    .nests = true,
    .opening = SPAN_INIT("[\n"),
    .row = json_write_object,
    .between = SPAN_INIT(",\n"),
    .closing = SPAN_INIT("\n]\n"),
};
