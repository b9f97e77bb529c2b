#include "parsers/caa/text.h"

static void print_escaped(struct buffer *out, struct span text, bool is_tag)
{
    char *start = buffer_reserve(out, 4 * text.size), *at = start;
    for (size_t i = 0; i < text.size; i++) {
        uint8_t byte = (uint8_t)text.data[i];
        if (byte < ' ' || byte > '~' || byte == '"' || byte == '\\' ||
            (is_tag && (byte == ' ' || byte == '|'))) {
            *at++ = '\\';
            *at++ = (char)('0' + byte / 100);
            *at++ = (char)('0' + byte / 10 % 10);
            *at++ = (char)('0' + byte % 10);
        } else {
            *at++ = text.data[i];
        }
    }
    out->size += (size_t)(at - start);
}

void caa_print_tag(struct buffer *out, struct span tag)
{
    print_escaped(out, tag, true);
}

void caa_print_value(struct buffer *out, struct span value)
{
    print_escaped(out, value, false);
}

void caa_print_record(struct buffer *out, const struct caa_record *record)
{
    buffer_put_number(out, record->flags);
    buffer_put_char(out, ' ');
    caa_print_tag(out, record->tag);
    buffer_put(out, SPAN(" \""));
    caa_print_value(out, record->value);
    buffer_put_char(out, '"');
}

void caa_print_rrset(struct buffer *out, struct span rrset)
{
    struct caa_record record;
    while (caa_next(&rrset, &record)) {
        caa_print_record(out, &record);
        if (rrset.size > 0)
            buffer_put(out, SPAN(" | "));
    }
}
