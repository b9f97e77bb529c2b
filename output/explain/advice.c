#include "output/explain/advice.h"

#include "parsers/caa/text.h"
#include "parsers/caa/value.h"
#include "parsers/identifier/identifier.h"

enum { TAG_COMPARED_MAX = 16 };

static size_t minimum(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* The number of insertions, deletions, substitutions and adjacent swaps from `a` to `b`. */
static size_t edit_distance(struct span a, struct span b)
{
    size_t d[TAG_COMPARED_MAX + 1][TAG_COMPARED_MAX + 1] = {{0}};
    for (size_t i = 0; i <= a.size; i++) {
        for (size_t j = 0; j <= b.size; j++) {
            if (i == 0 || j == 0) {
                d[i][j] = i + j;
                continue;
            }
            d[i][j] = minimum(minimum(d[i - 1][j], d[i][j - 1]) + 1,
                              d[i - 1][j - 1] + (a.data[i - 1] != b.data[j - 1]));
            if (i > 1 && j > 1 && a.data[i - 1] == b.data[j - 2] && a.data[i - 2] == b.data[j - 1])
                d[i][j] = minimum(d[i][j], d[i - 2][j - 2] + 1);
        }
    }
    return d[a.size][b.size];
}

static enum caa_tag likely_tag(struct span tag)
{
    enum caa_tag best = TAG_UNKNOWN;
    size_t best_distance = 3;
    for (enum caa_tag known = 0; known < TAG_UNKNOWN && tag.size <= TAG_COMPARED_MAX; known++) {
        size_t edits = edit_distance(tag, caa_tag_name(known));
        if (edits < best_distance && 2 * edits < caa_tag_name(known).size) {
            best = known;
            best_distance = edits;
        }
    }
    return best;
}

static void advise_on_tag(const struct caa_record *record, struct buffer *out)
{
    enum caa_tag likely = likely_tag(record->tag);
    if (likely != TAG_UNKNOWN) {
        buffer_put_char(out, '"');
        caa_print_tag(out, record->tag);
        buffer_printf(out, "\" is probably \"%s\". ", caa_tag_name(likely).data);
    } else if (caa_tag_of(record->value) != TAG_UNKNOWN) {
        buffer_put_string(out, "The tag and the value seem to be swapped. ");
    }
    buffer_put_string(out, record->flags & CAA_CRITICAL
                               ? "A CA that does not know a critical tag must not issue."
                               : "CAs ignore a tag that they do not know.");
}

static void advise_on_value(struct span text, struct buffer *out)
{
    struct span issuer = SPAN_NONE, rest = text;
    span_split(&rest, ';', &issuer);
    issuer = text_trim(issuer);
    const char *fix =
        "Write an issuer's domain name alone, such as \"ca.example\", or \";\" for none.";
    if (span_ends_with(issuer, SPAN(".")))
        fix = "Drop the dot at the end of the issuer's name.";
    else if (span_has(issuer, '"'))
        fix = "Drop the quotes inside the value.";
    else if (span_has(issuer, '='))
        fix = "Put a semicolon between the issuer and its parameters.";
    else if (span_has(issuer, ',') || span_has(issuer, ' '))
        fix = "Give each issuer a record of its own.";
    else if (issuer.size == 0 || issue_is_domain(issuer))
        fix = span_ends_with(text_trim(text), SPAN(";"))
                  ? "Drop the semicolon at the end."
                  : "Write each parameter as tag=value, with semicolons between them.";
    buffer_printf(out, "%s As it is, the record names no issuer.", fix);
}

static void advise_on_iodef(struct span value, struct buffer *out)
{
    if (span_has(value, '@') && !span_has(value, ':')) {
        buffer_put_string(out, "An iodef is a URL, and needs mailto: before an address: \"mailto:");
        caa_print_value(out, text_trim(value));
        buffer_put_string(out, "\".");
    } else {
        buffer_put_string(
            out, "An iodef is mailto: and an address, or an https: or http: URL, without spaces.");
    }
}

void advice_put(const struct caa_record *record, enum finding finding, struct buffer *out)
{
    switch (finding) {
    case FINDING_UNKNOWN_TAG:
        advise_on_tag(record, out);
        break;
    case FINDING_MALFORMED_VALUE:
        advise_on_value(record->value, out);
        break;
    case FINDING_BAD_IODEF:
        advise_on_iodef(record->value, out);
        break;
    case FINDING_BAD_CONTACT:
        buffer_put_string(out, caa_tag_of(record->tag) == TAG_CONTACTEMAIL
                                   ? "Write one bare address, with no mailto:, name or spaces."
                                   : "Write an international number, such as +1-555-555-0100.");
        break;
    case FINDING_BAD_PARAMETER:
        buffer_put_string(
            out,
            "Give accounturi one URI and validationmethods one list, each at most once. As it is, no request matches.");
        break;
    default:
        buffer_put_string(
            out, "Set the flags to 0, or to 128 for a critical record. Other bits mean nothing.");
    }
}
