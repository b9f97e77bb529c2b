/* Builds, reads and prints Jansson values. */
#include "output/format/json_values.h"

#include <stdlib.h>

#include "output/format/table.h"
#include "output/format/text.h"
#include "parsers/base/memory.h"
#include "parsers/base/text.h"

json_t *json_put(json_t *object, const char *key, json_t *value)
{
    return memory_check(json_object_set_new(object, key, value) == 0 ? value : NULL);
}

json_t *json_add(json_t *array, json_t *value)
{
    return memory_check(json_array_append_new(array, value) == 0 ? value : NULL);
}

json_t *json_count(uint64_t count)
{
    return json_integer((json_int_t)count);
}

json_t *json_time(time_t time)
{
    if (time <= 0)
        return json_null();
    char text[TIME_TEXT_SIZE];
    time_to_text(time, text);
    return json_stringn(text, sizeof text);
}

json_t *json_text(struct span text)
{
    if (!text.data)
        return json_null();
    struct buffer printable = {0};
    text_put_printable(&printable, text);
    json_t *value = json_stringn(buffer_span(&printable).data, printable.size);
    buffer_free(&printable);
    return value;
}

json_t *json_counts(const struct vocabulary *words, const uint64_t *counts)
{
    json_t *object = json_object();
    for (size_t i = 0; i < words->count; i++)
        if (words->names[i].data)
            json_put(object, words->names[i].data, json_count(counts[i]));
    return object;
}

uint64_t json_get_count(const json_t *object, const char *key)
{
    json_int_t count = json_integer_value(json_object_get(object, key));
    return count > 0 ? (uint64_t)count : 0;
}

struct span json_get_text(const json_t *object, const char *key)
{
    return span_of(json_string_value(json_object_get(object, key)));
}

struct json_input {
    struct source *source;
    struct span bytes; /* Read from the source, and not yet handed on. */
    struct fault *fault;
};

static bool fill(struct json_input *input)
{
    return input->bytes.size > 0 ||
           source_poll(input->source, -1, &input->bytes, input->fault) == FLOW_BYTES;
}

static size_t feed_jansson(void *storage, size_t size, void *context)
{
    struct json_input *input = context;
    if (!fill(input))
        return 0;
    size = size < input->bytes.size ? size : input->bytes.size;
    memcpy(storage, input->bytes.data, size);
    input->bytes = span_skip(input->bytes, size);
    return size;
}

json_t *json_read_object(struct source *source, json_error_t *error, struct fault *fault)
{
    struct json_input input = {.source = source, .fault = fault};
    if (fill(&input))
        text_take_prefix(&input.bytes,
                         SPAN("\xEF\xBB\xBF")); /* Some editors add this byte order mark. */
    while (!fault->kind && fill(&input) && text_is_one_of(input.bytes.data[0], " \t\r\n"))
        input.bytes = span_skip(input.bytes, 1);
    if (!fault->kind && span_starts_with(input.bytes, SPAN("{")))
        return json_load_callback(feed_jansson, &input, 0, error);
    *error = (json_error_t){.line = 1, .text = "not a JSON object"};
    return NULL;
}

void json_print(const json_t *value, struct buffer *out)
{
    char *text =
        memory_check(json_dumps(value, JSON_INDENT(2) | JSON_REAL_PRECISION(15) | JSON_ENCODE_ANY));
    buffer_printf(out, "%s\n", text);
    free(text);
}
