#include "parsers/caa/findings.h"

#include "parsers/caa/value.h"
#include "parsers/identifier/parse.h"

struct span finding_name(enum finding finding)
{
    static const struct span names[] = {
        [FINDING_BAD_CONTACT] = SPAN_INIT("bad_contact"),
        [FINDING_BAD_IODEF] = SPAN_INIT("bad_iodef"),
        [FINDING_BAD_PARAMETER] = SPAN_INIT("bad_parameter"),
        [FINDING_MALFORMED_VALUE] = SPAN_INIT("malformed_value"),
        [FINDING_RESERVED_FLAGS] = SPAN_INIT("reserved_flags"),
        [FINDING_SERVERS_DIFFER] = SPAN_INIT("servers_differ"),
        [FINDING_UNKNOWN_TAG] = SPAN_INIT("unknown_tag"),
    };
    return names[finding];
}

static bool is_mailbox(struct span text)
{
    struct identifier identifier;
    identifier_parse_exact(&identifier, KIND_EMAIL, text);
    return identifier.kind == KIND_EMAIL;
}

/* RFC 8659 section 4.4 allows the schemes mailto, http and https. */
static bool is_iodef(struct span url)
{
    struct span first = SPAN_NONE;
    if (span_has(url, ' '))
        return false;
    if (text_take_prefix(&url, SPAN("mailto:"))) {
        struct span recipients;
        return span_split(&url, '?', &recipients) && span_split(&recipients, ',', &first) &&
               is_mailbox(first);
    }
    return (text_take_prefix(&url, SPAN("https://")) || text_take_prefix(&url, SPAN("http://"))) &&
           span_split(&url, '/', &first) && first.size > 0;
}

/* Digits with visual separators, among which the Baseline Requirements count the space. */
static bool is_phone_digits(struct span text)
{
    return text_is_made_of(text, "0123456789-.() ") && text_has_any(text, "0123456789");
}

/* Whether `text` has only letters, digits, bytes of `others` and, if that has '%', escapes. */
static bool is_phone_token(struct span text, const char *others)
{
    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] == '%' && text_hex_value(span_skip(text, i + 1), 2) < 0)
            return false;
    return text.size > 0 && text_while_alnum(text, others) == text.size;
}

/* `par` in RFC 3966 section 3. A context belongs to local numbers alone (section 5.1.5). */
static bool is_phone_parameter(struct span value)
{
    struct span name = SPAN_NONE;
    span_split(&value, '=', &name);
    if (span_equal_nocase(name, SPAN("ext")))
        return is_phone_digits(value);
    if (span_equal_nocase(name, SPAN("isub")))
        return is_phone_token(value, "/?:@&=+$,-_.!~*'()%");
    return is_phone_token(name, "-") && !span_equal_nocase(name, SPAN("phone-context")) &&
           (!value.data || is_phone_token(value, "[]/:&+$-_.!~*'()%"));
}

/* Baseline Requirements appendix A.1.2: a global number of RFC 3966. */
static bool is_phone(struct span text)
{
    struct span part;
    bool valid = text_take_prefix(&text, SPAN("+")) && span_split(&text, ';', &part) &&
                 is_phone_digits(part);
    while (valid && span_split(&text, ';', &part))
        valid = is_phone_parameter(part);
    return valid;
}

static unsigned findings_of_value(enum caa_tag tag, struct span text)
{
    struct issue_value value;
    switch (tag) {
    case TAG_UNKNOWN:
        return 1U << FINDING_UNKNOWN_TAG;
    case TAG_IODEF:
        return is_iodef(text) ? 0 : 1U << FINDING_BAD_IODEF;
    case TAG_CONTACTEMAIL:
        return is_mailbox(text) ? 0 : 1U << FINDING_BAD_CONTACT;
    case TAG_CONTACTPHONE:
        return is_phone(text) ? 0 : 1U << FINDING_BAD_CONTACT;
    default:
        if (!issue_value_parse(&value, text))
            return 1U << FINDING_MALFORMED_VALUE;
        return issue_is_unsatisfiable(&value) ? 1U << FINDING_BAD_PARAMETER : 0;
    }
}

unsigned findings_of_record(const struct caa_record *record)
{
    return findings_of_value(caa_tag_of(record->tag), record->value) |
           (record->flags & ~CAA_CRITICAL ? 1U << FINDING_RESERVED_FLAGS : 0);
}

unsigned findings_of_rrset(struct span rrset)
{
    unsigned findings = 0;
    struct caa_record record;
    while (caa_next(&rrset, &record))
        findings |= findings_of_record(&record);
    return findings;
}
