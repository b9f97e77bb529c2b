#include "parsers/identifier/domain.h"

#include <idn2.h>

#include "parsers/base/memory.h"
#include "parsers/dns/name.h"

enum { U_LABEL_MAX = 4 * NAME_TEXT_MAX }; /* Ideographic full stops can make one label of a name. */

/* For each byte that a name may hold, its lower case. */
static const char folded[256] = "\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0"
                                "\0\0\0\0\0\0\0\0\0\0\0\0\0-.\0"
                                "0123456789\0\0\0\0\0\0"
                                "\0abcdefghijklmnopqrstuvwxyz\0\0\0\0_"
                                "\0abcdefghijklmnopqrstuvwxyz";

static const char name_too_long[] = "the domain name is longer than 253 characters";
static const char label_too_long[] = "a label of the domain name is longer than 63 characters";

/* No top-level domain starts with a digit (RFC 1123 section 2.1), which keeps out `192.0.2.1-254`,
 * or has a hyphen at either end. A label that stands alone needs only a letter. */
static bool can_be_top_level(struct span label, bool stands_alone)
{
    if (label.data[0] == '-' || label.data[label.size - 1] == '-')
        return false;
    return !ascii_is_digit(label.data[0]) ||
           (stands_alone && !text_is_made_of(label, "0123456789-_"));
}

/* Copies `text` into the name. Returns what is wrong with it, or NULL. */
static const char *fold(struct identifier *identifier, struct span text)
{
    if (text.size > 0 && text.data[text.size - 1] == '.')
        text.size--;
    if (text.size == 0)
        return "the domain name is missing";
    if (text.size > NAME_TEXT_MAX)
        return name_too_long;

    size_t start = 0;
    for (size_t i = 0; i < text.size; i++) {
        char c = folded[(uint8_t)text.data[i]];
        identifier->name[i] = c;
        if (__builtin_expect(c > '.', true)) /* One test for a letter or digit. */
            continue;
        if (c == '\0')
            return "the domain name holds a character other than letters, digits, '-' and '_'";
        if (c == '.') {
            if (i == start)
                return "the domain name has an empty label";
            if (i - start > LABEL_MAX)
                return label_too_long;
            start = i + 1;
        }
    }
    struct span last = span_skip(text, start);
    if (last.size == 0)
        return "the domain name has an empty label";
    if (last.size > LABEL_MAX)
        return label_too_long;
    if (!can_be_top_level(last, start == 0))
        return "the last label cannot be a top-level domain";
    identifier->name_size = text.size;
    return NULL;
}

static bool is_onion(const struct identifier *identifier)
{
    struct span name = identifier_name(identifier);
    return span_ends_with(name, SPAN(".onion")) || span_equal(name, SPAN("onion"));
}

struct ascii_name {
    size_t size;
    char text[NAME_TEXT_MAX + 1]; /* Room for a final dot. */
};

static const char *append(struct ascii_name *name, struct span text)
{
    if (text.size > sizeof name->text - name->size)
        return name_too_long;
    memcpy(name->text + name->size, text.data, text.size);
    name->size += text.size;
    return NULL;
}

/* Since Unicode 15.1, UTS 46 maps a capital sharp s to a small one. An older libidn2 gives "ss". */
static void copy_with_small_sharp_s(char *out, struct span label)
{
    while (label.size > 0) {
        if (text_take_prefix(&label, SPAN("\u1e9e"))) {
            out = stpcpy(out, "\u00df");
        } else {
            *out++ = label.data[0];
            label = span_skip(label, 1);
        }
    }
    *out = '\0';
}

/* An older libidn2 lets three negated signs pass, which IDNA2008 does not have. */
static bool has_negated_sign(const char *a_label)
{
    char *text = NULL;
    bool found = idn2_to_unicode_8z8z(a_label, &text, 0) == IDN2_OK &&
                 (strstr(text, "\u2260") || strstr(text, "\u226e") || strstr(text, "\u226f"));
    idn2_free(text);
    return found;
}

/* The signs, and the stroke that makes them from <, = and >, start with these bytes. */
static bool may_be_negated(struct span label)
{
    return text_has_any(label, "\xe2\xcc");
}

static const char *append_a_label(struct ascii_name *name, struct span label)
{
    char terminated[U_LABEL_MAX + 1];
    if (label.size > U_LABEL_MAX)
        return label_too_long;
    if (span_has(label, '\0'))
        return "the domain name holds a NUL";
    copy_with_small_sharp_s(terminated, label);

    char *a_label = NULL;
    int status = idn2_to_ascii_8z(terminated, &a_label, IDN2_NFC_INPUT | IDN2_NONTRANSITIONAL);
    const char *problem = "the domain name is not valid under IDNA2008";
    if (status == IDN2_MALLOC)
        memory_check(NULL); /* It is no fault of the name. */
    if (status == IDN2_OK && !(may_be_negated(label) && has_negated_sign(a_label)))
        problem = append(name, span_of(a_label));
    else if (status == IDN2_TOO_BIG_LABEL || status == IDN2_PUNYCODE_BIG_OUTPUT)
        problem = label_too_long;
    idn2_free(a_label);
    return problem;
}

/* Label by label, so that IDNA's rules never apply to an ASCII label such as `r3--a` or `_smtp`. */
static const char *fold_unicode(struct identifier *identifier, struct span text)
{
    struct ascii_name name = {0};
    for (struct span label; span_split(&text, '.', &label);) {
        const char *problem =
            text_is_ascii(label) ? append(&name, label) : append_a_label(&name, label);
        if (!problem && text.data)
            problem = append(&name, SPAN("."));
        if (problem)
            return problem;
    }
    return fold(identifier, (struct span){name.text, name.size});
}

bool domain_read_ascii(struct identifier *identifier, struct span text)
{
    return !fold(identifier, text) && !is_onion(identifier);
}

bool domain_read(struct identifier *identifier, struct span text, enum identifier_flaw flaw)
{
    const char *problem = fold(identifier, text);
    if (problem && !text_is_ascii(text))
        problem = fold_unicode(identifier, text);

    if (problem)
        identifier_reject(identifier, flaw, problem);
    else if (is_onion(identifier))
        identifier_reject(identifier, FLAW_UNSUPPORTED, "names under .onion are not in the DNS");
    else
        return true;
    return false;
}
