/* Turns a member's bytes into text in three steps: conversion from a declared encoding, line ends,
 * and colour codes. A step that has nothing to do passes its input on without a copy. */
#include "parsers/stream/decoder.h"

#include <errno.h>
#include <iconv.h>
#include <stdlib.h>

#include "parsers/base/buffer.h"
#include "parsers/base/memory.h"
#include "parsers/base/text.h"

enum { EXAMINED = 512 };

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

/* The encoding that a byte order mark declares, or NULL. Drops the mark. */
static const char *take_mark(struct span *start)
{
    static const struct {
        const char *bytes;
        size_t size;
        const char *encoding;
    } marks[] = {
        {"\xef\xbb\xbf", 3, "UTF-8"},
        {"\xff\xfe\0\0", 4, "UTF-32LE"}, /* Before UTF-16LE, whose mark it starts with. */
        {"\0\0\xfe\xff", 4, "UTF-32BE"},
        {"\xff\xfe", 2, "UTF-16LE"},
        {"\xfe\xff", 2, "UTF-16BE"},
    };
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        if (span_starts_with(*start, (struct span){marks[i].bytes, marks[i].size})) {
            *start = span_skip(*start, marks[i].size);
            return marks[i].encoding;
        }
    }
    return NULL;
}

/* One byte in nine of packed data is a control code. A stray one in a list spoils only its row. */
static bool is_binary(struct span start)
{
    size_t size = start.size < EXAMINED ? start.size : EXAMINED;
    size_t controls = 0;
    for (size_t i = 0; i < size; i++) {
        uint8_t c = (uint8_t)start.data[i];
        controls += c < '\t' || (c > '\r' && c < ' ' && c != '\033');
    }
    return controls >= 4 && controls > size / 24;
}

/* If `start` is of a file that holds no list, what it is and what to do about it; or NULL. */
static const char *refusal_of(struct span start)
{
    static const char unpack[] = "this kind of archive is not supported; unpack it first";
    static const char markup[] = "this is HTML or XML; save the list as text, CSV or JSON";
    static const struct {
        const char *magic;
        const char *refusal;
    } formats[] = {
        {"%PDF-", "this is a PDF document; save the list as text or CSV"},
        {"{\\rtf", "this is an RTF document; save it as plain text"},
        {"\xd0\xcf\x11\xe0",
         "this is an old or encrypted office document; save it as XLSX without a password, or as CSV"},
        {"SQLite format 3", "this is an SQLite database; export the table as CSV"},
        {"PAR1\x15", "this is a Parquet file; export it as CSV"},
        {"-----BEGIN ", "this is PEM; `caascan certs` reads certificates"},
        {"<?xml", markup},
        {"<!DOCTYPE", markup},
        {"<html>", markup},
        {"<html ", markup},
        {"7z\xbc\xaf", unpack},
        {"Rar!\x1a", unpack},
        {"\x04\x22\x4d\x18", unpack}, /* LZ4 */
        {"\x1f\x9d", unpack},         /* compress */
    };
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (span_starts_with_nocase(start, span_of(formats[i].magic)))
            return formats[i].refusal;
    if (is_binary(start))
        return "this is not text, or a damaged archive; if it is text, give --encoding";
    return NULL;
}

static bool start(struct decoder *decoder, struct span *bytes, struct fault *fault)
{
    const char *marked = take_mark(bytes), *name = source_name(decoder->source);
    decoder->started = true;
    if (marked)
        decoder->encoding = strcmp(marked, "UTF-8") == 0 ? NULL : marked;
    if (decoder->encoding)
        return (decoder->converter = open_converter(decoder->encoding)) ||
               fault_fail(fault, "%s: this system cannot convert from %s", name, decoder->encoding);

    const char *refusal = decoder->exact ? NULL : refusal_of(*bytes);
    return !refusal || fault_damage(fault, "%s: %s", name, refusal);
}

/* An invalid code unit becomes a byte that is invalid in UTF-8, so it spoils only its own cell. */
static bool convert_declared(struct decoder *decoder, struct span *text, struct fault *fault)
{
    buffer_put(&decoder->unconverted, *text);
    struct span rest = buffer_span(&decoder->unconverted);
    decoder->converted.size = 0;
    while (convert(decoder->converter, &rest, &decoder->converted) == EILSEQ) {
        size_t size = strcasestr(decoder->encoding, "UTF-16")   ? 2
                      : strcasestr(decoder->encoding, "UTF-32") ? 4
                                                                : 1;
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
