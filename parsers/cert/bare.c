/* The text is split into words of base64's characters, which include those of hex. A long word
 * opens a run. Further words join it as the lines of wrapped text, until it has the size that its
 * DER header declares. A word that starts like a certificate always opens a run of its own, so that
 * a cut one does not swallow the next. */
#include "parsers/cert/bare.h"

#include "parsers/base/text.h"
#include "parsers/cert/der.h"
#include "parsers/cert/encoding.h"

/* Programs wrap at 60, 64 or 76 characters, and a few at 32. */
enum { WIDTH_MIN = 32, WIDTH_MAX = 128, HEAD_SIZE = 48 };

void bare_free(struct bare *bare)
{
    buffer_free(&bare->word);
    buffer_free(&bare->text);
    buffer_free(&bare->bytes);
}

static bool decode(struct bare *bare, struct span text, bool is_hex)
{
    bare->bytes.size = 0;
    return (is_hex ? hex_decode : base64_decode)(text, &bare->bytes);
}

static void close_run(struct bare *bare)
{
    struct bare_run run = {
        .line = bare->line, .text = buffer_span(&bare->text), .is_hex = bare->is_hex};
    if (run.text.size == 0)
        return;
    run.is_decoded = decode(bare, run.text, run.is_hex) && run.text.size < bare->limit;
    run.bytes = buffer_span(&bare->bytes);
    bare->text.size = 0;
    bare->found(bare->context, &run);
}

static void put_bounded(const struct bare *bare, struct buffer *buffer, struct span text)
{
    size_t room = bare->limit - buffer->size;
    buffer_put(buffer, text.size < room ? text : span_head(text, room));
}

static struct span head_of(struct span word)
{
    return word.size < HEAD_SIZE ? word : span_head(word, HEAD_SIZE);
}

/* Databases put 0x or \x before hex; the backslash is no part of a word. */
static bool take_hex_prefix(struct span *word)
{
    struct span digits = *word;
    if (!text_take_prefix(&digits, SPAN("0x")))
        text_take_prefix(&digits, SPAN("x"));
    if (!text_is_made_of(head_of(digits), HEX_DIGITS ": "))
        return false;
    *word = digits;
    return true;
}

static bool can_continue(const struct bare *bare, struct span word)
{
    struct span text = buffer_span(&bare->text);
    return text.size > 0 && text.size < bare->full_size && !span_ends_with(text, SPAN("=")) &&
           bare->after_space && word.size <= WIDTH_MAX && bare->last_word_size <= WIDTH_MAX &&
           (bare->words == 1 || bare->last_word_size >= WIDTH_MIN);
}

static size_t text_size_of(size_t size, struct span word, bool is_hex)
{
    if (size == 0 || size > SIZE_MAX / 4)
        return SIZE_MAX;
    return !is_hex ? (size * 4 + 2) / 3 : text_has_any(word, ": ") ? size * 3 - 1 : size * 2;
}

static void place_word(struct bare *bare, struct span word)
{
    struct span digits = word;
    bool is_hex = take_hex_prefix(&digits);
    decode(bare, head_of(digits), is_hex);
    struct span head = buffer_span(&bare->bytes);
    enum der_kind kind = der_kind_of(head);
    size_t size = der_starts(head) ? der_declared_size(head) : 0;

    if (!can_continue(bare, word) || (kind != DER_OTHER && !bare->holds_others)) {
        close_run(bare);
        if (word.size < WIDTH_MIN && kind == DER_OTHER)
            return;
        word = digits;
        bare->line = bare->word_line;
        bare->words = 0;
        bare->full_size = text_size_of(size, word, is_hex);
        bare->is_hex = is_hex;
        bare->holds_others = kind == DER_PKCS7 || kind == DER_PKCS12;
    }
    put_bounded(bare, &bare->text, word);
    bare->last_word_size = word.size;
    bare->words++;
}

/* In "12:30:MIIB" the pairs of digits were no hex. */
static struct span without_numbers(struct span word)
{
    struct span last = word;
    while (last.size > 2 && text_is_one_of(last.data[2], ": "))
        last = span_skip(last, 3);
    return last.size > 2 ? last : word;
}

static void end_word(struct bare *bare)
{
    if (bare->word.size == 0)
        return;
    place_word(bare, without_numbers(buffer_span(&bare->word)));
    bare->word.size = 0;
    bare->after_space = true;
}

/* Pairs of hex digits with colons between them are one word, and with spaces if they start as DER
 * does. */
static bool joins_pairs(struct span word, char separator)
{
    return word.size % 3 == 2 && (word.size == 2 || word.data[word.size - 3] == separator) &&
           text_is_made_of(span_skip(word, word.size - 2), HEX_DIGITS) &&
           (separator == ':' || span_starts_with(word, SPAN("30")));
}

/* Padding ends a word, and a dash starts none. */
static size_t word_part_size(const struct bare *bare, struct span text)
{
    struct span word = buffer_span(&bare->word);
    if (text.data[0] == '=' || (text.data[0] == '-' && word.size == 0))
        return word.size > 0;
    if (text.data[0] == ':' || text.data[0] == ' ')
        return joins_pairs(word, text.data[0]);
    return span_ends_with(word, SPAN("=")) ? 0 : base64_prefix_size(text);
}

void bare_take(struct bare *bare, struct span text, uint64_t line)
{
    while (text.size > 0) {
        size_t size = word_part_size(bare, text);
        if (size > 0) {
            bare->word_line = line;
            put_bounded(bare, &bare->word, span_head(text, size));
        } else if (bare->word.size > 0) {
            end_word(bare);
        } else {
            bare->after_space &= (uint8_t)text.data[0] <= ' ';
            size = 1;
        }
        text = span_skip(text, size);
    }
}

static void end_last_word(struct bare *bare)
{
    if (span_ends_with(buffer_span(&bare->word), SPAN("---")))
        while (span_ends_with(buffer_span(&bare->word), SPAN("-")))
            bare->word.size--;
    end_word(bare);
}

void bare_finish(struct bare *bare)
{
    end_last_word(bare);
    close_run(bare);
}

void bare_drop(struct bare *bare)
{
    end_last_word(bare);
    if (bare->last_word_size <= WIDTH_MAX)
        bare->text.size = 0;
    close_run(bare);
}

static bool has_certificate_oid(struct span bytes)
{
    static const struct span oids[] = {
        SPAN_INIT("\x06\x03\x55\x04\x03"), /* commonName */
        SPAN_INIT("\x06\x03\x55\x1d\x11"), /* subjectAltName */
    };
    for (size_t i = 0; i < COUNT_OF(oids); i++)
        if (span_find(bytes, oids[i]))
            return true;
    return false;
}

/* Where a byte starts in the text is not known, so each place is tried. */
bool bare_holds_fragment(const struct bare_run *run)
{
    struct buffer bytes = {0};
    bool holds = false;
    for (size_t start = 0; !holds && start < 4 && start < run->text.size; start++) {
        bytes.size = 0;
        (run->is_hex ? hex_decode : base64_decode)(span_skip(run->text, start), &bytes);
        holds = has_certificate_oid(buffer_span(&bytes));
    }
    buffer_free(&bytes);
    return holds;
}
