/* DER has no boundary lines, but what is wanted starts with a pair of bytes that cannot occur in
 * UTF-8. All other bytes go to the PEM reader. Where that pair starts no whole object, the search
 * goes on behind it, so that a cut certificate does not swallow the next. */
#include "parsers/cert/bundle.h"

#include "parsers/cert/der.h"

/* One member of a source, or some bytes in memory. */
struct bundle {
    struct bundle_reader *reader;
    struct source *source; /* NULL once the window holds all that is left. */
    struct buffer window;
    size_t taken; /* Of the window. */

    struct pem pem;
    bool is_nested; /* In base64 within another. */
    bool is_in_memory;
    uint64_t line; /* Of all its entries, if so. */
    bool has_der;
    bool after_der;
    bool in_damage;            /* The current stretch of damage has been reported. */
    bool damage_had_a_version; /* That stretch has the start of a certificate. */
};

static void read_all(struct bundle *bundle);

/* The unread bytes: `size` or more, unless the member ends before. */
static struct span peek(struct bundle *bundle, size_t size)
{
    struct buffer *window = &bundle->window;
    struct fault *fault = bundle->reader->fault;
    while (window->size - bundle->taken < size && bundle->source) {
        if (bundle->taken > window->size / 2) {
            buffer_consume(window, bundle->taken);
            bundle->taken = 0;
        }
        struct span bytes;
        if (source_poll(bundle->source, -1, &bytes, fault) == FLOW_BYTES)
            buffer_put(window, bytes);
        else
            bundle->source = NULL;
    }
    bundle->reader->stopped |= fault->kind != FAULT_NONE;
    return span_skip(buffer_span(window), bundle->taken);
}

void bundle_emit(struct bundle_reader *reader, struct bundle_entry entry)
{
    entry.file = reader->file;
    entry.cells = reader->cells;
    reader->entries++;
    reader->stopped = reader->stopped || !reader->visit || !reader->visit(reader->context, &entry);
}

static size_t size_limit(enum pem_content wanted, struct span start)
{
    return wanted == PEM_CRL                 ? BUNDLE_CRL_MAX
           : der_kind_of(start) == DER_PKCS7 ? BUNDLE_PKCS7_MAX
                                             : BUNDLE_CERTIFICATE_MAX;
}

static void emit_problem(struct bundle_reader *reader, uint64_t line, const char *problem)
{
    bundle_emit(reader, (struct bundle_entry){.line = line, .problem = problem});
}

static void emit_pkcs7(struct bundle_reader *reader, struct span bytes, uint64_t line)
{
    struct der_pkcs7 pkcs7 = der_open_pkcs7(bytes);
    if (pkcs7.signs_object)
        emit_problem(reader, line, "what the PKCS #7 signs is not read, and may be a request");
    else if (pkcs7.certificates.size == 0)
        emit_problem(reader, line, "the PKCS #7 holds no certificate");
    while (pkcs7.certificates.size > 0) {
        struct span der = der_take(&pkcs7.certificates);
        if (der.size <= BUNDLE_CERTIFICATE_MAX)
            bundle_emit(reader, (struct bundle_entry){.line = line, .der = der});
        else
            emit_problem(reader, line, "the certificate is too large");
    }
}

/* The entry is a whole object. */
static void emit_object(struct bundle_reader *reader, struct bundle_entry entry)
{
    if (reader->wanted == PEM_CERTIFICATE && der_kind_of(entry.der) == DER_PKCS7)
        emit_pkcs7(reader, entry.der, entry.line);
    else if (entry.der.size > size_limit(reader->wanted, entry.der))
        emit_problem(reader, entry.line, "the certificate is too large");
    else
        bundle_emit(reader, entry);
}

static void read_memory(struct bundle_reader *reader, struct span bytes, uint64_t line, bool nested)
{
    struct bundle bundle = {
        .reader = reader, .is_in_memory = true, .line = line, .is_nested = nested};
    buffer_put(&bundle.window, bytes);
    read_all(&bundle);
}

static const char *flaw_of(const struct pem_block *block, size_t object_size)
{
    if (object_size > 0)
        return "the block has further bytes after the signature";
    return der_kind_of(block->bytes) == DER_PKCS12
               ? "the block is PKCS #12; take the certificates out with openssl pkcs12 -nokeys"
               : "the block is cut short or holds something else";
}

static void on_block(void *context, const struct pem_block *block)
{
    struct bundle *bundle = context;
    struct bundle_entry entry = {.line = bundle->is_in_memory ? bundle->line : block->line};
    size_t size = der_measure(block->bytes).size;
    bundle->in_damage = false;
    if (block->is_pem && !block->problem && !bundle->is_nested) {
        read_memory(bundle->reader, block->bytes, entry.line, true);
    } else if (size > 0 && (size == block->bytes.size || block->has_trust)) {
        entry.der = span_head(block->bytes, size);
        entry.trust_size = block->bytes.size - size;
        emit_object(bundle->reader, entry);
    } else {
        emit_problem(bundle->reader, entry.line,
                     block->problem ? block->problem : flaw_of(block, size));
    }
}

/* One entry for a stretch of damage, and one more for each further certificate in it. */
static void note_damage(struct bundle *bundle, bool has_version)
{
    if (!bundle->in_damage || (has_version && bundle->damage_had_a_version))
        emit_problem(bundle->reader, bundle->line,
                     "the binary data is DER that is cut short or too large, or is something else");
    bundle->damage_had_a_version =
        has_version || (bundle->in_damage && bundle->damage_had_a_version);
    bundle->in_damage = bundle->has_der = true;
    bundle->after_der = false;
}

/* Binary data in text is damage, such as a compressed file that was appended to a plain one. */
static void on_binary(void *bundle)
{
    note_damage(bundle, false);
}

/* `size` or more of the unread bytes from `offset` on, which must have been peeked at. */
static struct span peek_at(struct bundle *bundle, size_t offset, size_t size)
{
    return span_skip(peek(bundle, offset + size), offset);
}

/* Enough of an object's start to tell its kind. */
static struct span peek_at_start(struct bundle *bundle, size_t offset)
{
    return peek_at(bundle, offset, 32);
}

static struct der_object measure_at(struct bundle *bundle, size_t offset)
{
    struct span start = peek_at_start(bundle, offset);
    size_t size = der_declared_size(start), limit = size_limit(bundle->reader->wanted, start);
    if (size == SIZE_MAX && der_kind_of(start) == DER_PKCS7)
        size = limit;
    return der_measure(size <= limit ? peek_at(bundle, offset, size) : SPAN_NONE);
}

/* An object that is cut within its signature looks whole, with the start of the next as its end. */
static bool hides_another(struct bundle *bundle, struct der_object object)
{
    for (size_t at = object.size - object.signature_size; at < object.size; at++) {
        struct span rest = peek_at(bundle, at, PEM_START.size);
        if (span_starts_with(rest, PEM_START) ||
            (der_starts(rest) && measure_at(bundle, at).size > 0))
            return true;
    }
    return false;
}

static void take_text(struct bundle *bundle, struct span text)
{
    bundle->taken += text.size;
    for (size_t i = 0; bundle->after_der && i < text.size; i++) {
        if (text.data[i] == '-' || span_starts_with(span_skip(text, i), SPAN("MI")))
            bundle->after_der = false;
        else if ((uint8_t)text.data[i] > ' ')
            note_damage(bundle, false);
    }
    pem_take(&bundle->pem, text);
}

static void take_der(struct bundle *bundle)
{
    struct der_object object = measure_at(bundle, 0);
    if (object.size > 0 && !hides_another(bundle, object)) {
        pem_finish(&bundle->pem);
        emit_object(bundle->reader, (struct bundle_entry){
                                        .line = bundle->line,
                                        .der = span_head(peek(bundle, object.size), object.size)});
        bundle->in_damage = false;
        bundle->after_der = bundle->has_der = true;
        bundle->taken += object.size;
        return;
    }
    struct span start = peek_at_start(bundle, 0);
    if (der_declared_size(start) == SIZE_MAX && der_kind_of(start) != DER_PKCS7) {
        take_text(bundle, span_head(start, 2)); /* In Windows-1252, a zero and a euro sign. */
    } else {
        note_damage(bundle, der_starts_version_3(start));
        bundle->taken += 2;
    }
}

/* The size of the start of `bytes` in which no DER can begin. */
static size_t text_size(struct span bytes)
{
    const char *end = bytes.data + bytes.size;
    for (const char *at = bytes.data + 1; (at = memchr(at, '0', (size_t)(end - at))); at++)
        if (at + 1 == end || der_starts((struct span){at, 2}))
            return (size_t)(at - bytes.data);
    return bytes.size;
}

static void read_all(struct bundle *bundle)
{
    struct bundle_reader *reader = bundle->reader;
    bundle->pem = (struct pem){.wanted = reader->wanted,
                               .limit = size_limit(reader->wanted, SPAN_NONE),
                               .pkcs7_limit = BUNDLE_PKCS7_MAX,
                               .found = on_block,
                               .context = bundle};
    struct span bytes = peek(bundle, 2);
    bool is_utf16 = /* UTF-16 may hold any pair of bytes, but no DER. */
        span_starts_with(bytes, SPAN("\xff\xfe")) || span_starts_with(bytes, SPAN("\xfe\xff"));
    bundle->pem.found_binary = is_utf16 ? NULL : on_binary;
    for (; !reader->stopped && bytes.size > 0; bytes = peek(bundle, reader->stopped ? 0 : 2)) {
        if (is_utf16)
            take_text(bundle, bytes);
        else if (der_starts(bytes))
            take_der(bundle);
        else
            take_text(bundle, span_head(bytes, text_size(bytes)));
    }
    pem_finish(&bundle->pem);
    pem_free(&bundle->pem);
    buffer_free(&bundle->window);
}

static void emit_nothing_found(struct bundle_reader *reader)
{
    emit_problem(reader, 0,
                 reader->wanted == PEM_CRL ? "the file holds no CRL in PEM or DER"
                                           : "the file holds no certificate");
}

void bundle_read_member(struct bundle_reader *reader, struct source *source)
{
    struct bundle bundle = {.reader = reader, .source = source};
    read_all(&bundle);
    if (!bundle.has_der && !bundle.pem.has_blocks)
        emit_nothing_found(reader);
}

void bundle_read_cell(struct bundle_reader *reader, struct span cell)
{
    read_memory(reader, cell, 0, false);
}

bool bundle_read(struct bundle_reader *reader, const char *path, const struct source_host *host)
{
    struct source *source = source_open(path, host, reader->fault);
    if (!source)
        return false;
    reader->entries = 0;
    while (!reader->stopped && source_next_member(source, reader->fault)) {
        reader->file = source_name(source);
        (reader->read_member ? reader->read_member : bundle_read_member)(reader, source);
    }
    reader->file = source_name(source);
    if (reader->entries == 0 && !reader->fault->kind)
        emit_nothing_found(reader);
    source_close(source);
    return !reader->stopped && !reader->fault->kind;
}
