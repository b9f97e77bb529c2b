#include "parsers/identifier/mailbox.h"

#include <unistr.h>

#include "parsers/identifier/domain.h"

static const char several[] = "there seems to be more than one identifier; give each its own line";

static void reject(struct identifier *identifier, const char *problem)
{
    identifier_reject(identifier, FLAW_BAD_EMAIL, problem);
}

static bool is_ascii_atext(char c)
{
    return ascii_is_alnum(c) || (c != '.' && c != '@' && text_is_one_of(c, "-_+!#$%&'*/=?^`{|}~"));
}

static bool is_control(char c)
{
    return (uint8_t)c < ' ' || c == '\x7f';
}

/* The size of the quoted string or comment that starts `text`; 0 if there is none, or it does not
 * end. */
static size_t enclosed_size(struct span text)
{
    if (text.size == 0 || (text.data[0] != '"' && text.data[0] != '('))
        return 0;
    bool comment = text.data[0] == '(';
    size_t depth = 1;
    for (size_t i = 1; i < text.size; i++) {
        bool escaped = text.data[i] == '\\' && i + 1 < text.size;
        char c = text.data[escaped ? ++i : i];
        if (is_control(c) && c != '\t')
            return 0;
        if (escaped)
            continue;
        if (comment && c == '(')
            depth++;
        else if (c == (comment ? ')' : '"') && --depth == 0)
            return i + 1;
    }
    return 0;
}

static struct span skip_comments(struct span text)
{
    for (;;) {
        text = text_skip(text, " \t");
        size_t size = span_starts_with(text, SPAN("(")) ? enclosed_size(text) : 0;
        if (size == 0)
            return text;
        text = span_skip(text, size);
    }
}

static size_t word_size(struct span text)
{
    if (span_starts_with(text, SPAN("\"")))
        return enclosed_size(text);
    size_t size = 0;
    while (size < text.size && (is_ascii_atext(text.data[size]) || text.data[size] & 0x80))
        size++;
    return size;
}

/* Takes `word *("." word) "@"` from `rest`. False if it does not start that way. */
static bool take_local_part(struct span *rest, bool comments)
{
    for (;;) {
        *rest = comments ? skip_comments(*rest) : *rest;
        size_t size = word_size(*rest);
        if (size == 0)
            return false;
        *rest = span_skip(*rest, size);
        *rest = comments ? skip_comments(*rest) : *rest;
        if (!text_take_prefix(rest, SPAN(".")))
            return text_take_prefix(rest, SPAN("@"));
    }
}

static void read_address(struct identifier *identifier, struct span text, bool comments)
{
    struct span domain = text;
    if (!take_local_part(&domain, comments)) {
        reject(identifier, "the part before the '@' is missing or malformed");
        return;
    }
    struct span local_part = span_head(text, text.size - domain.size - 1);
    if (u8_check((const uint8_t *)local_part.data, local_part.size)) {
        reject(identifier, "the part before the '@' is not UTF-8");
        return;
    }
    if (span_has(domain, '@')) {
        reject(identifier, several);
        return;
    }
    if (comments) {
        struct span rest = skip_comments(domain);
        size_t size = text_until(rest, " \t(");
        domain = skip_comments(span_skip(rest, size)).size == 0 ? span_head(rest, size) : rest;
    }

    if (span_starts_with(domain, SPAN("[")) && span_ends_with(domain, SPAN("]"))) {
        identifier_reject(identifier, FLAW_UNSUPPORTED,
                          "an address literal has no domain whose CAA records could apply");
    } else if (domain_read(identifier, domain, FLAW_BAD_EMAIL)) {
        identifier->kind = KIND_EMAIL;
        identifier->local_part = local_part;
    }
}

/* RFC 6068. */
static void read_link(struct identifier *identifier, struct span text)
{
    struct span address = text_before(text, "?");
    struct span fields = span_skip(text, address.size);
    if (span_has(fields, '@') || span_find(fields, SPAN("%40")))
        reject(identifier, several);
    else if (span_has(address, '%'))
        identifier_reject(identifier, FLAW_UNSUPPORTED,
                          "the mailto: link is percent-encoded; give the address itself");
    else
        read_address(identifier, address, true);
}

static void read_undecorated(struct identifier *identifier, struct span text)
{
    if (text_take_prefix(&text, SPAN("mailto:")))
        read_link(identifier, text);
    else
        read_address(identifier, text, true);
}

/* The offset of the first byte of `set` outside quotes and comments; the size if there is none. */
static size_t find_unquoted(struct span text, const char *set)
{
    bool balanced = true; /* After one search in vain, more would take quadratic time. */
    for (size_t i = 0; i < text.size; i++) {
        if (text_is_one_of(text.data[i], set))
            return i;
        if (balanced && text_is_one_of(text.data[i], "\"(")) {
            size_t size = enclosed_size(span_skip(text, i));
            balanced = size > 0;
            i += balanced ? size - 1 : 0;
        }
    }
    return text.size;
}

/* People leave the quotes off `Doe, Jo`, and mail programs repeat the address as its name. But in
 * `a.example, Jo <jo@b.example>` the name is an identifier too. */
static bool is_display_name(struct span name, struct span address)
{
    text_take_prefix(&address, SPAN("mailto:"));
    if (name.size == address.size + 2 && name.data[0] == '\'')
        name = span_head(span_skip(name, 1), address.size);
    if (span_equal_nocase(name, address))
        return true;
    if (find_unquoted(name, "@>") < name.size)
        return false;
    return find_unquoted(name, ",;|\t") == name.size || !text_may_hold_identifier(name);
}

void mailbox_read(struct identifier *identifier, struct span text)
{
    size_t open = find_unquoted(text, "<");
    if (open == text.size) {
        read_undecorated(identifier, text);
        return;
    }
    struct span name = text_trim(span_head(text, open));
    struct span rest = span_skip(text, open + 1);
    size_t close = find_unquoted(rest, ">");
    if (close == rest.size) {
        reject(identifier, "the '<' has no '>'");
        return;
    }
    struct span address = text_trim(span_head(rest, close));
    rest = span_skip(rest, close + 1);
    if (!is_display_name(name, address) || span_has(rest, '@'))
        reject(identifier, several);
    else if (skip_comments(rest).size > 0)
        reject(identifier, "text follows the '>'");
    else
        read_undecorated(identifier, address);
}

void mailbox_read_bare(struct identifier *identifier, struct span text)
{
    read_address(identifier, text, false);
}

bool mailbox_read_ascii(struct identifier *identifier, struct span text)
{
    size_t size = 0;
    char last = '.';
    for (; size < text.size; last = text.data[size++])
        if (!is_ascii_atext(text.data[size]) && (text.data[size] != '.' || last == '.'))
            break;
    if (last == '.' || size == text.size || text.data[size] != '@' ||
        !domain_read_ascii(identifier, span_skip(text, size + 1)))
        return false;
    identifier->kind = KIND_EMAIL;
    identifier->local_part = span_head(text, size);
    return true;
}
