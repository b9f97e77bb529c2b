/* Boundaries are found anywhere in a line, since blocks come indented, behind a byte order mark or
 * joined without a line end. NUL bytes are passed over, which is all that UTF-16 needs: whatever
 * matters in PEM is ASCII. */
#include "parsers/cert/pem.h"

#include <openssl/evp.h>

#include "parsers/base/text.h"

enum { DASHES_MIN = 3 }; /* Of five: copying by hand often loses one or two. */

static const char no_end[] = "the block has no END line";
static const char not_base64[] = "the block is not valid base64";
static const char wrapped[] =
    "the block is PKCS #7; take its contents out with openssl pkcs7 -print_certs";

static const struct pem_label {
    const char *text;
    enum pem_content content;
    bool has_trust;
    const char *problem;
} labels[] = {
    {"CERTIFICATE", PEM_CERTIFICATE, false, NULL},
    {"X509 CERTIFICATE", PEM_CERTIFICATE, false, NULL},
    {"X.509 CERTIFICATE", PEM_CERTIFICATE, false, NULL},
    {"TRUSTED CERTIFICATE", PEM_CERTIFICATE, true, NULL},
    {"PKCS7", PEM_CERTIFICATE, false, wrapped},
    {"CMS", PEM_CERTIFICATE, false, wrapped},
    {"X509 CRL", PEM_CRL, false, NULL},
};

void pem_free(struct pem *pem)
{
    buffer_free(&pem->base64);
    buffer_free(&pem->decoded);
}

/* NULL for a label that is not wanted. */
static const struct pem_label *find_label(const struct pem *pem, struct span text)
{
    while (span_ends_with(text, SPAN(" ")))
        text.size--;
    for (size_t i = 0; i < COUNT_OF(labels); i++)
        if (labels[i].content == pem->wanted && span_equal_nocase(text, span_of(labels[i].text)))
            return &labels[i];
    return NULL;
}

static void spoil(struct pem *pem, const char *problem)
{
    if (!pem->block.problem)
        pem->block.problem = problem;
}

static void decode(struct pem *pem)
{
    struct span text = buffer_span(&pem->base64);
    size_t padding = span_ends_with(text, SPAN("==")) ? 2 : span_ends_with(text, SPAN("="));
    char *bytes = buffer_reserve(&pem->decoded, text.size);
    /* EVP_DecodeBlock() reads '=' anywhere as zero bits, and counts the padding. */
    int size = span_has(span_head(text, text.size - padding), '=')
                   ? -1
                   : EVP_DecodeBlock((uint8_t *)bytes, (const uint8_t *)text.data, (int)text.size);
    if (size > 0)
        pem->block.bytes = (struct span){bytes, (size_t)size - padding};
    else
        spoil(pem, text.size > 0 ? not_base64 : "the block is empty");
}

/* False if no wanted block is open. */
static bool close_block(struct pem *pem, const char *problem, struct pem_block *block)
{
    if (!pem->label)
        return false;
    if (problem)
        pem->block.problem = problem;
    if (!pem->block.problem)
        decode(pem);
    *block = pem->block;
    pem->label = NULL;
    return true;
}

static void open_block(struct pem *pem, const struct pem_label *label)
{
    pem->label = label;
    pem->base64.size = 0;
    pem->block = (struct pem_block){.wanted = true, .line = pem->line_ends + 1};
    if (label) {
        pem->block.problem = label->problem;
        pem->block.has_trust = label->has_trust;
    }
}

/* Acts on what followed a run of dashes. True if that ends a block. */
static bool end_boundary(struct pem *pem, struct pem_block *block)
{
    struct span text = {pem->boundary, pem->boundary_size};
    pem->in_boundary = false;
    if (text_take_prefix(&text, SPAN("BEGIN "))) {
        bool closed = close_block(pem, no_end, block);
        open_block(pem, find_label(pem, text));
        return closed;
    }
    if (!text_take_prefix(&text, SPAN("END "))) {
        spoil(pem, not_base64);
        return false;
    }
    const struct pem_label *label = find_label(pem, text);
    if (close_block(pem, label ? NULL : no_end, block))
        return true;
    *block = (struct pem_block){
        .wanted = label, .line = pem->line_ends + 1, .problem = "the block has no BEGIN line"};
    return true;
}

static void add_base64(struct pem *pem, struct span text)
{
    if (!pem->label || pem->block.problem)
        return;
    if (pem->base64.size + text.size > pem->limit / 3 * 4 + 4)
        spoil(pem, "the block is too large");
    else
        buffer_put(&pem->base64, text);
}

/* True if `c` ends a block. */
static bool take_byte(struct pem *pem, char c, struct pem_block *block)
{
    bool ends_line = c == '\n' || c == '\r', ends_block = false;
    if (pem->dashes >= DASHES_MIN && (ascii_lower(c) == 'b' || ascii_lower(c) == 'e')) {
        pem->in_boundary = true;
        pem->boundary_size = 0;
    }
    if (!pem->in_boundary) {
        if (!text_is_one_of(c, "- \t\r\n\v\f"))
            add_base64(pem, (struct span){&c, 1});
    } else if (c == '-' || ends_line || pem->boundary_size == sizeof pem->boundary) {
        ends_block = end_boundary(pem, block);
    } else {
        pem->boundary[pem->boundary_size++] = c;
    }
    pem->dashes = c == '-' ? pem->dashes + 1 : 0;
    pem->line_ends += ends_line && !(c == '\n' && pem->previous == '\r');
    pem->previous = c;
    return ends_block;
}

/* Takes the bytes that can be no part of a boundary or a line end, as most are. */
static void take_run(struct pem *pem, struct span *text)
{
    size_t size = 0;
    while (size < text->size && text->data[size] > ' ' && text->data[size] != '-')
        size++;
    if (size > 0)
        pem->previous = text->data[size - 1];
    add_base64(pem, span_head(*text, size));
    *text = span_skip(*text, size);
}

bool pem_take(struct pem *pem, struct span *text, struct pem_block *block)
{
    while (text->size > 0) {
        char c = text->data[0];
        *text = span_skip(*text, 1);
        if (c != '\0' && take_byte(pem, c, block))
            return true;
        if (!pem->in_boundary && pem->dashes == 0)
            take_run(pem, text);
    }
    return false;
}

bool pem_finish(struct pem *pem, struct pem_block *block)
{
    struct span boundary = {pem->boundary, pem->in_boundary ? pem->boundary_size : 0};
    bool cut_in_begin_line = span_starts_with(SPAN("BEGIN CERTIFICAT"), boundary);
    pem->dashes = 0;
    if (pem->in_boundary && !cut_in_begin_line && end_boundary(pem, block))
        return true;
    if (close_block(pem, no_end, block))
        return true;
    if (!pem->in_boundary)
        return false;
    pem->in_boundary = false;
    *block = (struct pem_block){
        .wanted = true, .line = pem->line_ends + 1, .problem = "the BEGIN line is cut short"};
    return true;
}
