/* Boundaries are found anywhere in a line, since blocks come indented, behind a byte order mark or
 * joined without a line end. NUL bytes are passed over, which is all that UTF-16 needs: whatever
 * matters in PEM is ASCII. Logs and database dumps write a line end as \n, which is read too. */
#include "parsers/cert/pem.h"

#include "parsers/base/text.h"
#include "parsers/cert/der.h"
#include "parsers/cert/encoding.h"

enum { DASHES_MIN = 3 }; /* A boundary has five, but copying by hand often loses one or two. */

static const char no_end[] = "the block has no END line";
static const char not_base64[] = "the block is not valid base64";

static const struct pem_label {
    const char *text;
    enum pem_content content;
    bool has_trust;
} labels[] = {
    {"CERTIFICATE", PEM_CERTIFICATE, false},
    {"X509 CERTIFICATE", PEM_CERTIFICATE, false},
    {"X.509 CERTIFICATE", PEM_CERTIFICATE, false},
    {"TRUSTED CERTIFICATE", PEM_CERTIFICATE, true},
    {"CERTIFICATE REQUEST", PEM_CERTIFICATE, false},
    {"NEW CERTIFICATE REQUEST", PEM_CERTIFICATE, false},
    {"PKCS7", PEM_CERTIFICATE, false},
    {"PKCS #7 SIGNED DATA", PEM_CERTIFICATE, false},
    {"CMS", PEM_CERTIFICATE, false},
    {"X509 CRL", PEM_CRL, false},
};

void pem_free(struct pem *pem)
{
    buffer_free(&pem->base64);
    buffer_free(&pem->decoded);
    bare_free(&pem->bare);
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

static void emit(struct pem *pem, const struct pem_block *block)
{
    pem->has_blocks = true;
    pem->found(pem->context, block);
}

static void emit_problem(struct pem *pem, const char *problem)
{
    emit(pem, &(struct pem_block){.line = pem->line_ends + 1, .problem = problem});
}

static void on_bare_run(void *context, const struct bare_run *run)
{
    struct pem_block block = {.line = run->line};
    enum der_kind kind = der_kind_of(run->bytes);
    block.is_pem = kind == DER_OTHER && span_find(run->bytes, PEM_START);
    if (kind == DER_CRL || (kind == DER_OTHER && !block.is_pem && !bare_holds_fragment(run)))
        return;
    if (run->is_decoded && (kind != DER_OTHER || block.is_pem))
        block.bytes = run->bytes;
    else
        block.problem = "the text looks like a certificate, but is damaged or too large";
    emit(context, &block);
}

static void take_bare(struct pem *pem, struct span text)
{
    if (pem->wanted != PEM_CERTIFICATE)
        return;
    pem->bare.found = on_bare_run;
    pem->bare.context = pem;
    pem->bare.limit = 3 * pem->limit;
    bare_take(&pem->bare, text, pem->line_ends + 1);
}

static void mark_damaged(struct pem *pem, const char *problem)
{
    if (!pem->block.problem)
        pem->block.problem = problem;
}

static void close_block(struct pem *pem, const char *problem)
{
    if (!pem->label)
        return;
    pem->label = NULL;
    pem->decoded.size = 0;
    if (problem)
        pem->block.problem = problem;
    else if (pem->base64.size == 0)
        mark_damaged(pem, "the block is empty");
    else if (!base64_decode(buffer_span(&pem->base64), &pem->decoded))
        mark_damaged(pem, not_base64);
    if (!pem->block.problem)
        pem->block.bytes = buffer_span(&pem->decoded);
    emit(pem, &pem->block);
}

static void begin_block(struct pem *pem, const struct pem_label *label)
{
    bare_finish(&pem->bare);
    close_block(pem, no_end);
    pem->label = label;
    pem->base64.size = 0;
    pem->block =
        (struct pem_block){.line = pem->line_ends + 1, .has_trust = label && label->has_trust};
}

static void end_block(struct pem *pem, const struct pem_label *label)
{
    pem->has_blocks = true;
    if (pem->label) {
        close_block(pem, label ? NULL : no_end);
    } else if (label) {
        bare_drop(&pem->bare);
        emit_problem(pem, "the block has no BEGIN line");
    } else {
        bare_finish(&pem->bare);
    }
}

/* Acts on what followed a run of dashes. */
static void end_boundary(struct pem *pem)
{
    struct span text = {pem->boundary, pem->boundary_size};
    pem->in_boundary = false;
    if (text_take_prefix(&text, SPAN("BEGIN ")))
        begin_block(pem, find_label(pem, text));
    else if (text_take_prefix(&text, SPAN("END ")))
        end_block(pem, find_label(pem, text));
    else if (pem->label)
        mark_damaged(pem, not_base64);
    else
        take_bare(pem, text);
}

static bool is_too_large(struct pem *pem, size_t text_size)
{
    enum { HEAD_SIZE = 32 };
    if (text_size <= pem->limit / 3 * 4 + 4)
        return false;
    pem->decoded.size = 0;
    if (pem->base64.size >= HEAD_SIZE)
        base64_decode(span_head(buffer_span(&pem->base64), HEAD_SIZE), &pem->decoded);
    return der_kind_of(buffer_span(&pem->decoded)) != DER_PKCS7 ||
           text_size > pem->pkcs7_limit / 3 * 4 + 4;
}

/* `text` is one byte, or has neither dashes nor white space. */
static void take_body(struct pem *pem, struct span text)
{
    if (!pem->label)
        take_bare(pem, text);
    else if (pem->block.problem || text_is_one_of(text.data[0], "- \t\r\n\v\f"))
        return;
    else if (is_too_large(pem, pem->base64.size + text.size))
        mark_damaged(pem, "the block is too large");
    else
        buffer_put(&pem->base64, text);
}

/* A terminal's log has some control characters, and a file from DOS may end in one. */
static bool is_binary(char c)
{
    return (uint8_t)c < ' ' && !text_is_one_of(c, "\a\b\t\n\v\f\r\x1a\x1b");
}

static void take_byte(struct pem *pem, char c)
{
    bool ends_line = c == '\n' || c == '\r';
    if (!pem->label && pem->found_binary && is_binary(c)) {
        bare_finish(&pem->bare);
        pem->found_binary(pem->context);
    }
    if (pem->dashes >= DASHES_MIN && (ascii_lower(c) == 'b' || ascii_lower(c) == 'e')) {
        pem->in_boundary = true;
        pem->boundary_size = 0;
    }
    if (pem->in_boundary && (c == '-' || ends_line || pem->boundary_size == sizeof pem->boundary))
        end_boundary(pem);
    if (pem->in_boundary)
        pem->boundary[pem->boundary_size++] = c;
    else
        take_body(pem, (struct span){&c, 1});
    pem->dashes = c == '-' ? pem->dashes + 1 : 0;
    pem->line_ends += ends_line && !(c == '\n' && pem->previous == '\r');
    pem->previous = c;
}

static void take_escaped(struct pem *pem, char c)
{
    pem->escaped = c == '\\';
    if (c == 'n' || c == 'r') {
        take_byte(pem, ' ');
    } else if (c != '\\') {
        if (c != '/')
            take_byte(pem, '\\');
        take_byte(pem, c);
    }
}

/* Takes the bytes that can be no part of a boundary, an escape or a line end, as most are. */
static void take_run(struct pem *pem, struct span *text)
{
    size_t size = 0;
    while (size < text->size && text->data[size] > ' ' && text->data[size] != '-' &&
           text->data[size] != '\\')
        size++;
    if (size == 0)
        return;
    pem->previous = text->data[size - 1];
    take_body(pem, span_head(*text, size));
    *text = span_skip(*text, size);
}

void pem_take(struct pem *pem, struct span text)
{
    while (text.size > 0) {
        char c = text.data[0];
        text = span_skip(text, 1);
        if (c == '\0')
            continue;
        if (pem->escaped)
            take_escaped(pem, c);
        else if (!(pem->escaped = c == '\\'))
            take_byte(pem, c);
        if (!pem->in_boundary && pem->dashes == 0 && !pem->escaped)
            take_run(pem, &text);
    }
}

void pem_finish(struct pem *pem)
{
    bool cut_in_begin_line =
        pem->in_boundary && span_starts_with(SPAN("BEGIN CERTIFICAT"),
                                             (struct span){pem->boundary, pem->boundary_size});
    if (pem->in_boundary && !cut_in_begin_line)
        end_boundary(pem);
    pem->in_boundary = pem->escaped = false;
    pem->dashes = 0;
    bare_finish(&pem->bare);
    close_block(pem, no_end);
    if (cut_in_begin_line)
        emit_problem(pem, "the BEGIN line is cut short");
}
