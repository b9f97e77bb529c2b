#include "parsers/caa/text_parse.h"

#include "parsers/base/cursor.h"
#include "parsers/dns/caa.h"

static bool put_unescaped(struct buffer *out, struct span text)
{
    struct span plain;
    while (span_split(&text, '\\', &plain)) {
        buffer_put(out, plain);
        if (!text.data)
            break;
        uint64_t byte;
        if (text.size < 3 || !span_to_number(span_head(text, 3), UINT8_MAX, &byte))
            return false;
        buffer_put_char(out, (char)byte);
        text = span_skip(text, 3);
    }
    return true;
}

bool caa_parse_record(struct buffer *rrset, struct span flags, struct span tag, struct span value)
{
    enum { RDLENGTH_SIZE = 2, TAG_OFFSET = 2 };
    uint64_t flag_bits;
    if (!span_to_number(flags, UINT8_MAX, &flag_bits))
        return false;

    /* The two lengths are known only when the escapes are undone. */
    size_t start = rrset->size + RDLENGTH_SIZE;
    buffer_put_bytes(rrset, (uint8_t[]){0, 0, (uint8_t)flag_bits, 0}, RDLENGTH_SIZE + TAG_OFFSET);
    bool valid = put_unescaped(rrset, tag);
    size_t tag_size = rrset->size - start - TAG_OFFSET;
    valid = valid && put_unescaped(rrset, value);
    size_t size = rrset->size - start;
    if (!valid || tag_size == 0 || tag_size > UINT8_MAX || size > UINT16_MAX)
        return false;

    char *rdata = rrset->data + start;
    rdata[-2] = (char)(size >> 8);
    rdata[-1] = (char)size;
    rdata[1] = (char)tag_size;
    caa_rdata_fold_tag(rdata);
    return true;
}

/* Takes the text before `end`, and `end` too, which must come. */
static struct span take_until(struct cursor *in, char end)
{
    struct span piece = SPAN("");
    if (!span_split(&in->rest, end, &piece) || !in->rest.data)
        cursor_fail(in);
    return piece;
}

static void expect(struct cursor *in, struct span text)
{
    if (!span_equal(cursor_take(in, text.size), text))
        cursor_fail(in);
}

bool caa_parse_rrset(struct buffer *rrset, struct span text)
{
    struct cursor in = cursor_over(text);
    for (bool first = true; in.rest.size > 0; first = false) {
        if (!first)
            expect(&in, SPAN(" | "));
        struct span flags = take_until(&in, ' ');
        struct span tag = take_until(&in, ' ');
        expect(&in, SPAN("\""));
        struct span value = take_until(&in, '"');
        if (!cursor_ok(&in) || !caa_parse_record(rrset, flags, tag, value))
            return false;
    }
    return true;
}
