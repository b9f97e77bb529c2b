/* Walks ASN.1 headers itself, because d2i_PKCS7() decodes every key, and rejects all the
 * certificates if one is damaged. */
#include "parsers/cert/der.h"

#include "parsers/base/cursor.h"

enum {
    INTEGER = 0x02,
    BIT_STRING = 0x03,
    OID = 0x06,
    UTC_TIME = 0x17,
    GENERALIZED_TIME = 0x18,
    SEQUENCE = 0x30,
    SET = 0x31,
    TAGGED_0 = 0xa0,
    TAGGED_1 = 0xa1,
    CONSTRUCTED = 0x20,
    LONG_LENGTH = 0x80,
    DEPTH_MAX = 32,
};

#define INDEFINITE SIZE_MAX
#define END_OF_CONTENTS SPAN("\0\0")
#define VERSION "\xa0\x03\x02\x01"
#define PKCS7_ARC "\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07"

static uint8_t next_tag(const struct cursor *in)
{
    return in->rest.size > 0 ? (uint8_t)in->rest.data[0] : 0;
}

/* Reads a tag and a length (section 8.1), and returns the length. */
static size_t take_header(struct cursor *in, uint8_t tag)
{
    bool tag_fits = cursor_u8(in) == tag;
    size_t length = cursor_u8(in), octets = length < LONG_LENGTH ? 0 : length - LONG_LENGTH;
    if (tag_fits && length == LONG_LENGTH && tag & CONSTRUCTED)
        return INDEFINITE;
    if (!tag_fits || length == LONG_LENGTH || octets > DER_HEADER_MAX - 2)
        cursor_fail(in);
    for (size_t i = 0; i < octets; i++)
        length = (i > 0 ? length << 8 : 0) | cursor_u8(in);
    return cursor_ok(in) ? length : 0;
}

/* Takes a whole value, and returns its contents. Some programs write PKCS #7 with indefinite
 * lengths (section 8.1.3.6). */
static struct cursor take_value(struct cursor *in, uint8_t tag)
{
    size_t length = take_header(in, tag);
    struct span contents = in->rest;
    for (size_t depth = length == INDEFINITE; depth > 0 && cursor_ok(in);) {
        bool ends = span_starts_with(in->rest, END_OF_CONTENTS);
        size_t inner = take_header(in, next_tag(in));
        if (inner == INDEFINITE && ++depth <= DEPTH_MAX)
            continue;
        cursor_take(in, inner);
        depth -= ends;
    }
    if (length != INDEFINITE)
        contents = cursor_take(in, length);
    else if (cursor_ok(in))
        contents.size -= in->rest.size + END_OF_CONTENTS.size;
    return cursor_ok(in) ? cursor_over(contents) : *in;
}

static bool is_used_up(const struct cursor *in)
{
    return cursor_ok(in) && in->rest.size == 0;
}

/* Tells the type from the first fields of the signed part. After a version or serial number, a
 * certificate or CRL has an algorithm and the issuer, and a request has the subject and the key. */
static enum der_kind kind_of_signed(struct cursor in)
{
    if (span_starts_with(in.rest, SPAN(VERSION)))
        return DER_CERTIFICATE;
    bool has_number = next_tag(&in) == INTEGER;
    if (has_number)
        take_value(&in, INTEGER);
    if (next_tag(&in) != SEQUENCE)
        return DER_OTHER;
    struct cursor first = take_value(&in, SEQUENCE);
    if (has_number && cursor_ok(&first) && next_tag(&first) != OID)
        return DER_REQUEST;
    take_value(&in, SEQUENCE);
    if (next_tag(&in) == UTC_TIME || next_tag(&in) == GENERALIZED_TIME)
        return DER_CRL;
    return has_number ? DER_CERTIFICATE : DER_OTHER;
}

enum der_kind der_kind_of(struct span bytes)
{
    struct cursor in = cursor_over(bytes);
    take_header(&in, SEQUENCE);
    if (span_starts_with(in.rest, SPAN(PKCS7_ARC)))
        return DER_PKCS7;
    if (span_starts_with(in.rest, SPAN("\x02\x01\x03\x30")))
        return DER_PKCS12;
    if (!der_starts(bytes) || next_tag(&in) != SEQUENCE)
        return DER_OTHER;
    take_header(&in, SEQUENCE);
    return kind_of_signed(in);
}

size_t der_declared_size(struct span bytes)
{
    struct cursor in = cursor_over(bytes);
    size_t length = take_header(&in, SEQUENCE), header = bytes.size - in.rest.size;
    if (!cursor_ok(&in))
        return 0;
    return length > SIZE_MAX - header ? SIZE_MAX : header + length;
}

bool der_starts_version_3(struct span bytes)
{
    struct cursor in = cursor_over(bytes);
    take_header(&in, SEQUENCE);
    return span_starts_with(in.rest, SPAN(VERSION "\x02\x02"));
}

static struct der_object measure_signed(struct span bytes)
{
    struct cursor outer = cursor_over(bytes);
    struct cursor in = cursor_over(cursor_take(&outer, take_header(&outer, SEQUENCE)));
    cursor_take(&in, take_header(&in, SEQUENCE)); /* What is signed. */
    cursor_take(&in, take_header(&in, SEQUENCE)); /* The algorithm. */
    struct span signature = cursor_take(&in, take_header(&in, BIT_STRING));
    return (struct der_object){.size = is_used_up(&in) ? bytes.size - outer.rest.size : 0,
                               .signature_size = signature.size};
}

/* Returns the size of the ContentInfo, or 0 if it is no whole SignedData. */
static size_t walk_pkcs7(struct span bytes, struct der_pkcs7 *pkcs7)
{
    struct cursor outer = cursor_over(bytes), info = take_value(&outer, SEQUENCE);
    bool is_signed_data = span_starts_with(info.rest, SPAN(PKCS7_ARC "\x02"));
    take_value(&info, OID);
    struct cursor content = take_value(&info, TAGGED_0), in = take_value(&content, SEQUENCE);
    take_value(&in, INTEGER); /* The version. */
    take_value(&in, SET);     /* The digest algorithms. */
    pkcs7->signs_object = !span_starts_with(take_value(&in, SEQUENCE).rest, SPAN(PKCS7_ARC "\x01"));
    pkcs7->certificates = next_tag(&in) == TAGGED_0 ? take_value(&in, TAGGED_0).rest : SPAN("");
    if (next_tag(&in) == TAGGED_1)
        take_value(&in, TAGGED_1); /* CRLs. */
    take_value(&in, SET);          /* The signers. */
    bool whole = is_signed_data && is_used_up(&in) && is_used_up(&content) && is_used_up(&info);
    return whole ? bytes.size - outer.rest.size : 0;
}

struct der_object der_measure(struct span bytes)
{
    struct der_pkcs7 pkcs7;
    return der_kind_of(bytes) == DER_PKCS7 ? (struct der_object){.size = walk_pkcs7(bytes, &pkcs7)}
                                           : measure_signed(bytes);
}

struct der_pkcs7 der_open_pkcs7(struct span bytes)
{
    struct der_pkcs7 pkcs7;
    walk_pkcs7(bytes, &pkcs7);
    return pkcs7;
}

struct span der_take(struct span *rest)
{
    struct cursor in = cursor_over(*rest);
    take_value(&in, next_tag(&in));
    struct span taken = span_head(*rest, rest->size - in.rest.size);
    *rest = in.rest;
    return taken;
}
