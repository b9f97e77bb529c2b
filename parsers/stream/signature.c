#include "parsers/stream/signature.h"

enum { EXAMINED = 512 };

const char *signature_take_mark(struct span *start)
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

const char *signature_refusal(struct span start)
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
