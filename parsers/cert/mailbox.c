#include "parsers/cert/mailbox.h"

#include <idn2.h>
#include <stdlib.h>
#include <unictype.h>
#include <unistr.h>

#include "parsers/base/memory.h"
#include "parsers/identifier/parse.h"

enum { LOCAL_PART_MAX = 64 }; /* RFC 5321 section 4.5.3.1.1 */

#define SPECIALS "()<>[]\",;:"
#define BYTE_ORDER_MARK SPAN("\xef\xbb\xbf")

/* A header may join several quoted words with dots, and have tabs in them. */
static bool is_dot_string_or_quoted(struct span local_part)
{
    if (local_part.data[0] != '"')
        return !span_has(local_part, '"');
    size_t end = 1;
    while (end < local_part.size && local_part.data[end] != '"')
        end += local_part.data[end] == '\\' ? 2 : 1;
    return end + 1 == local_part.size && !span_has(local_part, '\t');
}

/* IDNA maps many characters to others before a look-up. A valid U-label has none of those. */
static bool is_label_of(struct span label, struct span a_label)
{
    if (text_is_ascii(label))
        return span_equal_nocase(label, a_label);
    char *ascii = memory_printf("%.*s", SPAN_ARG(a_label)), *unicode = NULL;
    bool same = idn2_to_unicode_8z8z(ascii, &unicode, 0) == IDN2_OK &&
                span_equal_nocase(label, span_of(unicode));
    idn2_free(unicode);
    free(ascii);
    return same;
}

static const char *flaw_of_domain(struct span domain, struct span name)
{
    for (struct span label, a_label; span_split(&domain, '.', &label);) {
        if (!span_split(&name, '.', &a_label) || !is_label_of(label, a_label))
            return "the domain has a label that is neither ASCII nor a U-label";
        if (span_has(label, '_') || label.data[0] == '-' || span_ends_with(label, SPAN("-")))
            return "the domain of a mailbox has no '_', and no '-' at the end of a label";
    }
    return NULL;
}

static const char *flaw_of(const struct identifier *identifier, struct span text, bool may_be_utf8)
{
    struct span local_part = identifier->local_part;
    if (!may_be_utf8 && !text_is_ascii(text))
        return "the address is not ASCII, which only an SmtpUTF8Mailbox allows";
    if (span_starts_with(text, BYTE_ORDER_MARK))
        return "the address starts with a byte order mark";
    if (local_part.size > LOCAL_PART_MAX)
        return "the part before the '@' is longer than 64 bytes";
    if (!is_dot_string_or_quoted(local_part))
        return "the part before the '@' is only partly quoted, or holds a tab";
    return flaw_of_domain(span_skip(text, local_part.size + 1), identifier_name(identifier));
}

void cert_mailbox_parse(struct identifier *identifier, struct span text, bool may_be_utf8)
{
    identifier_parse_exact(identifier, KIND_EMAIL, text);
    const char *flaw =
        identifier->kind == KIND_EMAIL ? flaw_of(identifier, text, may_be_utf8) : NULL;
    if (flaw)
        identifier_reject(identifier, FLAW_BAD_EMAIL, flaw);
}

/* IDNA reads three further full stops as dots. */
static bool is_dot(ucs4_t c)
{
    return c == '.' || c == 0x3002 || c == 0xff0e || c == 0xff61;
}

/* A NUL does not separate words, since that would hide the text after it. */
static bool separates_words(ucs4_t c)
{
    if (c < 0x80)
        return c != '\0' && (c <= ' ' || text_is_one_of((char)c, SPECIALS));
    return !is_dot(c) &&
           (uc_is_general_category(c, UC_SEPARATOR) || uc_is_general_category(c, UC_PUNCTUATION));
}

/* The size of the first character, and whether it separates words. */
static size_t character_size(struct span text, bool *separates)
{
    ucs4_t c;
    size_t size = (size_t)u8_mbtouc(&c, (const uint8_t *)text.data, text.size);
    *separates = separates_words(c);
    return size;
}

static bool has_dot(struct span text)
{
    ucs4_t c = 0;
    while (text.size > 0 && !is_dot(c))
        text = span_skip(text, (size_t)u8_mbtouc(&c, (const uint8_t *)text.data, text.size));
    return is_dot(c);
}

/* The offset of the word or quoted string at the end of `text`. */
static size_t last_word_start(struct span text)
{
    size_t start = 0;
    if (span_ends_with(text, SPAN("\"")))
        for (size_t i = text.size - 1; i-- > 0;)
            if (text.data[i] == '"' && (i == 0 || text.data[i - 1] != '\\'))
                return i;
    for (size_t i = 0; i < text.size;) {
        bool separates;
        i += character_size(span_skip(text, i), &separates);
        start = separates ? i : start;
    }
    return start;
}

/* The word at the start of `text`, without the punctuation that may end a sentence. A slash
 * separates attributes in "/CN=Jo/emailAddress=jo@example.com/O=Example". */
static struct span first_domain(struct span text)
{
    size_t size = 0;
    if (span_starts_with(text, SPAN("[")) && span_has(text, ']'))
        return span_head(text, text_until(text, "]") + 1);
    for (bool separates = false;
         !separates && size < text.size && !text_is_one_of(text.data[size], "/|");) {
        size_t next = character_size(span_skip(text, size), &separates);
        size += separates ? 0 : next;
    }
    while (size > 0 && text_is_one_of(text.data[size - 1], ".!?'`*"))
        size--;
    return span_head(text, size);
}

/* In "jo@example.com-2024" the domain has run into other text, and its true records would be
 * missed. */
static bool ends_in_top_level(struct span domain)
{
    struct span label = text_take_last_label(&domain);
    if (span_starts_with_nocase(label, SPAN("xn--")) || label.data[0] & 0x80)
        return true;
    for (size_t i = 0; i < label.size; i++)
        if (!text_is_letter(label.data[i]))
            return false;
    return true;
}

/* "Work@Home" is no address. "jo @ example.com" and "jo@(work)example.com" are malformed ones. */
static bool leads_to_dotted_name(struct span text)
{
    text = text_before(text, "@");
    for (size_t i = 0; i + 2 < text.size; i++)
        if (text.data[i] == '.' && text_is_letter(text.data[i + 1]) &&
            text_is_letter(text.data[i + 2]))
            return true;
    return false;
}

/* Unicode's hyphens and middle dots end a word, but a reader sees one domain on both sides. */
static bool continues_after_punctuation(struct span rest)
{
    struct span word = text_before(rest, " \t/|" SPECIALS);
    ucs4_t c = 0;
    if (word.size > 0)
        u8_mbtouc(&c, (const uint8_t *)word.data, word.size);
    return c >= 0x80 && uc_is_general_category(c, UC_PUNCTUATION) && !span_has(word, '@') &&
           leads_to_dotted_name(word);
}

bool cert_mailbox_find(struct span *rest, struct span *text, struct identifier *identifier)
{
    while (span_has(*rest, '@')) {
        struct span before = text_before(*rest, "@");
        struct span after = span_skip(*rest, before.size + 1), domain = first_domain(after);
        size_t start = last_word_start(before);
        bool is_dotted = has_dot(domain) || span_starts_with(domain, SPAN("["));
        if (!is_dotted && leads_to_dotted_name(after)) {
            *text = span_head(*rest, before.size + 1 + text_until(after, "@"));
            *rest = span_skip(*rest, text->size);
            identifier_reject(identifier, FLAW_BAD_EMAIL, "the address is broken by other text");
            return true;
        }
        *text = (struct span){before.data + start, before.size - start + 1 + domain.size};
        *rest = span_skip(after, domain.size);
        if (!is_dotted)
            continue;
        cert_mailbox_parse(identifier, *text, true);
        if (identifier->kind == KIND_EMAIL &&
            (!ends_in_top_level(domain) || continues_after_punctuation(*rest)))
            identifier_reject(identifier, FLAW_BAD_EMAIL, "the address runs into other text");
        return true;
    }
    return false;
}
