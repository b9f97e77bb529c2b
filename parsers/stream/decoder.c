/* Turns a member's bytes into text in three steps: conversion from a declared encoding, line ends,
 * and colour codes. A step that has nothing to do passes its input on without a copy. */
#include "parsers/stream/decoder.h"

#include <errno.h>
#include <iconv.h>
#include <stdlib.h>

#include "parsers/base/buffer.h"
#include "parsers/base/memory.h"
#include "parsers/base/text.h"
#include "parsers/stream/signature.h"

struct decoder {
    struct source *source;
    const char *encoding; /* NULL for UTF-8. */
    iconv_t converter;    /* From `encoding`. */
    bool exact, started, ended, after_cr;
    bool keeps_cr, saw_line_end;
    struct buffer unconverted, converted, unified, coloured, uncoloured;
};

static iconv_t open_converter(const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    return (intptr_t)converter == -1 ? NULL : converter;
}

bool decoder_knows(const char *encoding)
{
    /* The empty name means the locale's, and suffixes such as //IGNORE drop characters. */
    iconv_t converter = *encoding && !strchr(encoding, '/') ? open_converter(encoding) : NULL;
    return converter && iconv_close(converter) == 0;
}

/* Converts as much of `in` as it can. Returns 0, or iconv()'s EILSEQ or EINVAL. */
static int convert(iconv_t converter, struct span *in, struct buffer *out)
{
    int error = E2BIG;
    while (error == E2BIG) {
        size_t room = 2 * in->size + 16;
        char *next_in = (char *)in->data;
        char *next_out = buffer_reserve(out, room);
        error = iconv(converter, &next_in, &in->size, &next_out, &room) == (size_t)-1 ? errno : 0;
        in->data = next_in;
        out->size = (size_t)(next_out - out->data);
    }
    return error;
}

static bool start(struct decoder *decoder, struct span *bytes, struct fault *fault)
{
    const char *marked = signature_take_mark(bytes), *name = source_name(decoder->source);
    decoder->started = true;
    if (marked)
        decoder->encoding = strcmp(marked, "UTF-8") == 0 ? NULL : marked;
    if (decoder->encoding)
        return (decoder->converter = open_converter(decoder->encoding)) ||
               fault_fail(fault, "%s: this system cannot convert from %s", name, decoder->encoding);

    const char *refusal = decoder->exact ? NULL : signature_refusal(*bytes);
    return !refusal || fault_damage(fault, "%s: %s", name, refusal);
}

static size_t code_unit_size(const char *encoding)
{
    return strcasestr(encoding, "UTF-16") ? 2 : strcasestr(encoding, "UTF-32") ? 4 : 1;
}

/* An invalid code unit becomes a byte that is invalid in UTF-8, so it spoils only its own cell. */
static bool convert_declared(struct decoder *decoder, struct span *text, struct fault *fault)
{
    buffer_put(&decoder->unconverted, *text);
    struct span rest = buffer_span(&decoder->unconverted);
    decoder->converted.size = 0;
    while (convert(decoder->converter, &rest, &decoder->converted) == EILSEQ) {
        size_t size = code_unit_size(decoder->encoding);
        buffer_put_char(&decoder->converted, '\xff');
        rest = span_skip(rest, size < rest.size ? size : rest.size);
    }
    if (decoder->ended && rest.size > 0)
        return fault_damage(fault,
                            "%s: the %s text ends inside a character; the file is incomplete",
                            source_name(decoder->source), decoder->encoding);
    if (decoder->ended) /* Some converters hold a letter back in case an accent follows. */
        convert(decoder->converter, &(struct span){0}, &decoder->converted);
    buffer_consume(&decoder->unconverted, decoder->unconverted.size - rest.size);
    *text = buffer_span(&decoder->converted);
    return true;
}

/* A CR ends its line at once, so that no row waits to see whether LF follows. */
static struct span unify_line_ends(struct decoder *decoder, struct span text)
{
    if (decoder->exact && !decoder->saw_line_end) {
        size_t end = text_until(text, "\r\n");
        decoder->saw_line_end = end < text.size;
        decoder->keeps_cr = end == text.size || text.data[end] == '\n';
    }
    if (decoder->keeps_cr || (!decoder->after_cr && !span_has(text, '\r')))
        return text;
    decoder->unified.size = 0;
    char *out = buffer_reserve(&decoder->unified, text.size);
    size_t size = 0;
    bool after_cr = decoder->after_cr;
    for (size_t i = 0; i < text.size; i++) {
        char c = text.data[i];
        out[size] = (char)(c == '\r' ? '\n' : c);
        size += !(after_cr && c == '\n');
        after_cr = c == '\r';
    }
    decoder->after_cr = after_cr;
    return (struct span){out, size};
}

static struct span drop_colours(struct decoder *decoder, struct span text)
{
    struct buffer *coloured = &decoder->coloured, *out = &decoder->uncoloured;
    if (decoder->exact || (coloured->size == 0 && !span_has(text, '\033')))
        return text;
    buffer_put(coloured, text);
    out->size = 0;
    for (text = buffer_span(coloured); text.size > 0;) {
        size_t size = text_colour_size(text);
        if (size > text.size && !decoder->ended)
            break;
        bool is_code = size > 0 && size <= text.size;
        if (!is_code)
            buffer_put_char(out, text.data[0]);
        text = span_skip(text, is_code ? size : 1);
    }
    buffer_consume(coloured, coloured->size - text.size);
    return buffer_span(out);
}

static bool decode(struct decoder *decoder, struct span *text, struct fault *fault)
{
    if (!decoder->started && !start(decoder, text, fault))
        return false;
    if (decoder->encoding && !convert_declared(decoder, text, fault))
        return false;
    *text = drop_colours(decoder, unify_line_ends(decoder, *text));
    return true;
}

enum source_flow decoder_poll(struct decoder *decoder, int timeout_ms, struct span *text,
                              struct fault *fault)
{
    while (!decoder->ended) {
        enum source_flow flow = source_poll(decoder->source, timeout_ms, text, fault);
        if (flow == FLOW_IDLE || flow == FLOW_FAULT)
            return flow;
        decoder->ended = flow == FLOW_END;
        if (decoder->ended)
            *text = SPAN("");
        if (!decode(decoder, text, fault))
            return FLOW_FAULT;
        if (text->size > 0)
            return FLOW_BYTES;
    }
    return FLOW_END;
}

struct decoder *decoder_create(struct source *source, const char *encoding)
{
    struct decoder *decoder = memory_new(1, sizeof *decoder);
    *decoder = (struct decoder){.source = source, .encoding = encoding};
    return decoder;
}

struct decoder *decoder_create_exact(struct source *source)
{
    struct decoder *decoder = decoder_create(source, NULL);
    decoder->exact = true;
    return decoder;
}

bool decoder_was_resaved(const struct decoder *decoder)
{
    return decoder->encoding || (decoder->saw_line_end && !decoder->keeps_cr);
}

void decoder_destroy(struct decoder *decoder)
{
    if (decoder->converter)
        iconv_close(decoder->converter);
    buffer_free(&decoder->unconverted);
    buffer_free(&decoder->converted);
    buffer_free(&decoder->unified);
    buffer_free(&decoder->coloured);
    buffer_free(&decoder->uncoloured);
    free(decoder);
}
