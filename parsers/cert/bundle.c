/* DER has no boundary lines, but a certificate or CRL starts with 0x30 and a byte from 0x81 to
 * 0x84, a pair that cannot occur in UTF-8. All other bytes go to the PEM reader. A length is
 * believed only if the three parts of a signed object fill it exactly. Otherwise the search goes on
 * at the next byte, so that a cut certificate does not swallow the one behind it. */
#include "parsers/cert/bundle.h"

#include <openssl/asn1.h>

#include "parsers/base/cursor.h"

enum { SEQUENCE = V_ASN1_CONSTRUCTED | V_ASN1_SEQUENCE, LONG_LENGTH = 0x80, HEADER_MAX = 6 };

/* How the signed part of a certificate starts: version 3, and then the serial number. */
#define VERSION_3 SPAN("\xa0\x03\x02\x01\x02\x02")
#define PEM_START SPAN("-----BEGIN ")

/* What is known of the current member. */
struct member {
    struct pem pem;
    bool ended;
    bool is_utf16;   /* Which may hold any pair of bytes, and no DER. */
    bool has_blocks; /* Wanted or not. */
    bool after_der;
    bool in_damage;            /* That has had its entry, */
    bool damage_had_a_version; /* and belongs to a certificate whose start has been seen. */
};

struct bundle {
    struct source *source;
    bundle_visitor *visit;
    void *context;
    struct fault *fault;
    bool stopped;
    bool has_entries;

    struct buffer window;
    size_t taken; /* Of the window. */
    struct member member;
};

/* The unread bytes: `size` or more, unless the member ends before. */
static struct span peek(struct bundle *bundle, size_t size)
{
    struct buffer *window = &bundle->window;
    while (window->size - bundle->taken < size && !bundle->member.ended) {
        if (bundle->taken > window->size / 2) {
            buffer_consume(window, bundle->taken);
            bundle->taken = 0;
        }
        struct span bytes;
        if (source_poll(bundle->source, -1, &bytes, bundle->fault) == FLOW_BYTES)
            buffer_put(window, bytes);
        else
            bundle->member.ended = true;
    }
    bundle->stopped |= bundle->fault->kind != FAULT_NONE;
    return span_skip(buffer_span(window), bundle->taken);
}

static void emit(struct bundle *bundle, struct bundle_entry entry)
{
    entry.file = source_name(bundle->source);
    bundle->has_entries = bundle->member.has_blocks = true;
    bundle->stopped = bundle->stopped || !bundle->visit(bundle->context, &entry);
}

/* Reads a tag and a definite length (X.690 section 8.1), and returns the length. */
static size_t take_header(struct cursor *in, uint8_t tag)
{
    bool tag_fits = cursor_u8(in) == tag;
    size_t length = cursor_u8(in), octets = length < LONG_LENGTH ? 0 : length - LONG_LENGTH;
    if (!tag_fits || length == LONG_LENGTH || octets > HEADER_MAX - 2)
        cursor_fail(in);
    for (size_t i = 0; i < octets; i++)
        length = (i > 0 ? length << 8 : 0) | cursor_u8(in);
    return length;
}

struct signed_object {
    size_t size; /* 0 if there is none. */
    size_t signature_size;
};

/* The signed object (RFC 5280 sections 4.1 and 5.1) that `bytes` start with. */
static struct signed_object measure(struct span bytes)
{
    struct cursor outer = cursor_over(bytes);
    struct cursor in = cursor_over(cursor_take(&outer, take_header(&outer, SEQUENCE)));
    cursor_take(&in, take_header(&in, SEQUENCE)); /* What is signed. */
    cursor_take(&in, take_header(&in, SEQUENCE)); /* The algorithm. */
    struct span signature = cursor_take(&in, take_header(&in, V_ASN1_BIT_STRING));
    bool whole = cursor_ok(&in) && in.rest.size == 0;
    return (struct signed_object){whole ? bytes.size - outer.rest.size : 0, signature.size};
}

static void emit_block(struct bundle *bundle, const struct pem_block *block)
{
    bundle->member.has_blocks = true;
    bundle->member.in_damage = false;
    if (!block->wanted)
        return;
    struct bundle_entry entry = {.line = block->line, .problem = block->problem};
    size_t size = measure(block->bytes).size;
    if (size > 0 && (size == block->bytes.size || block->has_trust)) {
        entry.der = span_head(block->bytes, size);
        entry.trust_size = block->bytes.size - size;
    } else if (!entry.problem) {
        entry.problem = size > 0 ? "the block has further bytes after the signature"
                                 : "the block is cut short or holds something else";
    }
    emit(bundle, entry);
}

static void end_text(struct bundle *bundle)
{
    struct pem_block block;
    while (pem_finish(&bundle->member.pem, &block))
        emit_block(bundle, &block);
}

/* One entry for a stretch of damage, and one more for each further certificate in it. */
static void note_damage(struct bundle *bundle, bool has_version)
{
    struct member *member = &bundle->member;
    if (!member->in_damage || (has_version && member->damage_had_a_version))
        emit(bundle, (struct bundle_entry){
                         .problem = "the DER data is cut short, too large or something else"});
    member->damage_had_a_version =
        has_version || (member->in_damage && member->damage_had_a_version);
    member->in_damage = true;
    member->after_der = false;
}

static bool starts_der(struct span bytes)
{
    return bytes.size >= 2 && bytes.data[0] == SEQUENCE && (uint8_t)bytes.data[1] > LONG_LENGTH &&
           (uint8_t)bytes.data[1] <= LONG_LENGTH + HEADER_MAX - 2;
}

/* `size` or more of the unread bytes from `offset` on, which must have been peeked at. */
static struct span peek_at(struct bundle *bundle, size_t offset, size_t size)
{
    return span_skip(peek(bundle, offset + size), offset);
}

static struct signed_object measure_at(struct bundle *bundle, size_t offset)
{
    struct cursor in = cursor_over(peek_at(bundle, offset, HEADER_MAX));
    size_t length = take_header(&in, SEQUENCE);
    bool fits = length <= bundle->member.pem.limit;
    return measure(fits ? peek_at(bundle, offset, HEADER_MAX + length) : SPAN_NONE);
}

/* An object that is cut within its signature looks whole, with the start of the next as its end. */
static bool hides_another(struct bundle *bundle, struct signed_object object)
{
    for (size_t at = object.size - object.signature_size; at < object.size; at++) {
        struct span rest = peek_at(bundle, at, PEM_START.size);
        if (span_starts_with(rest, PEM_START) ||
            (starts_der(rest) && measure_at(bundle, at).size > 0))
            return true;
    }
    return false;
}

static void take_der(struct bundle *bundle)
{
    struct member *member = &bundle->member;
    struct signed_object object = measure_at(bundle, 0);
    if (object.size == 0 || hides_another(bundle, object)) {
        struct cursor in = cursor_over(peek(bundle, HEADER_MAX + VERSION_3.size));
        take_header(&in, SEQUENCE);
        note_damage(bundle, span_starts_with(in.rest, VERSION_3));
        bundle->taken += 2;
        return;
    }
    end_text(bundle);
    emit(bundle, (struct bundle_entry){.der = span_head(peek(bundle, object.size), object.size)});
    member->in_damage = false;
    member->after_der = true;
    bundle->taken += object.size;
}

/* The size of the start of `bytes` in which no DER can begin. */
static size_t text_size(struct span bytes)
{
    const char *end = bytes.data + bytes.size;
    for (const char *at = bytes.data + 1; (at = memchr(at, SEQUENCE, (size_t)(end - at))); at++)
        if (at + 1 == end || starts_der((struct span){at, 2}))
            return (size_t)(at - bytes.data);
    return bytes.size;
}

static void take_text(struct bundle *bundle, struct span text)
{
    struct member *member = &bundle->member;
    bundle->taken += text.size;
    for (size_t i = 0; member->after_der && i < text.size; i++) {
        if (text.data[i] == '-')
            member->after_der = false;
        else if ((uint8_t)text.data[i] > ' ')
            note_damage(bundle, false);
    }
    struct pem_block block;
    while (!bundle->stopped && pem_take(&member->pem, &text, &block))
        emit_block(bundle, &block);
}

static const char *absence_of(enum pem_content wanted)
{
    return wanted == PEM_CRL ? "the file holds no CRL in PEM or DER"
                             : "the file holds no certificate in PEM or DER";
}

static void read_member(struct bundle *bundle, enum pem_content wanted)
{
    struct member *member = &bundle->member;
    size_t limit = wanted == PEM_CRL ? BUNDLE_CRL_MAX : BUNDLE_CERTIFICATE_MAX;
    *member = (struct member){.pem = {.wanted = wanted, .limit = limit}};
    struct span bytes = peek(bundle, 2);
    member->is_utf16 =
        span_starts_with(bytes, SPAN("\xff\xfe")) || span_starts_with(bytes, SPAN("\xfe\xff"));
    for (; !bundle->stopped && bytes.size > 0; bytes = peek(bundle, bundle->stopped ? 0 : 2)) {
        if (member->is_utf16)
            take_text(bundle, bytes);
        else if (starts_der(bytes))
            take_der(bundle);
        else
            take_text(bundle, span_head(bytes, text_size(bytes)));
    }
    end_text(bundle);
    if (!member->has_blocks)
        emit(bundle, (struct bundle_entry){.problem = absence_of(wanted)});
    pem_free(&member->pem);
}

bool bundle_read(const char *path, enum pem_content wanted, const struct source_host *host,
                 bundle_visitor *visit, void *context, struct fault *fault)
{
    struct bundle bundle = {.source = source_open(path, host, fault),
                            .visit = visit,
                            .context = context,
                            .fault = fault};
    if (!bundle.source)
        return false;
    while (!bundle.stopped && source_next_member(bundle.source, fault))
        read_member(&bundle, wanted);
    if (!bundle.has_entries && !fault->kind)
        emit(&bundle, (struct bundle_entry){.problem = absence_of(wanted)});
    source_close(bundle.source);
    buffer_free(&bundle.window);
    return !bundle.stopped && !fault->kind;
}
