/* Writes a request as a JSON object. */
#include "output/row/request_field.h"

#include "output/format/formats.h"

static void put_string(struct span text, char next, struct buffer *out)
{
    json_write_string(text, out);
    buffer_put_char(out, next);
}

static void put_values(const struct request *request, struct span tag, struct buffer *out)
{
    for (size_t i = 0; i < request->count; i++)
        if (span_equal_nocase(request->parameters[i].tag, tag))
            put_string(request->parameters[i].value, ',', out);
    json_write_end(']', out);
}

static void put_request(const void *source, struct table *table, struct buffer *out)
{
    (void)table;
    const struct request *request = source;
    buffer_put(out, SPAN("{\"issuers\":["));
    for (size_t i = 0; i < request->issuer->names.count; i++)
        put_string(request->issuer->names.items[i], ',', out);
    json_write_end(']', out);
    buffer_put(out, SPAN(",\"accounts\":["));
    put_values(request, PARAMETER_ACCOUNT, out);
    buffer_put(out, SPAN(",\"methods\":["));
    put_values(request, PARAMETER_METHODS, out);
    buffer_put(out, SPAN(",\"params\":{"));
    for (size_t i = 0; i < request->count; i++) {
        struct issue_parameter other = request->parameters[i];
        if (span_equal_nocase(other.tag, PARAMETER_ACCOUNT) ||
            span_equal_nocase(other.tag, PARAMETER_METHODS))
            continue;
        put_string(other.tag, ':', out);
        put_string(other.value, ',', out);
    }
    json_write_end('}', out);
    buffer_put_char(out, '}');
}

struct value request_value(const struct request *request)
{
    return value_callback(put_request, request);
}
