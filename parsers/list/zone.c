/* A zone file (RFC 1035 section 5.1), of which the owners of NS records are wanted. Only a record's
 * owner and type are read, so its data may be of any type, known or not. */

#include "parsers/list/layouts.h"
#include "parsers/list/recent.h"

struct zone_layout {
    struct list_reader *reader;
    bool has_origin;
    struct buffer origin; /* Names are in lower case, with no final dot. */
    struct buffer owner;
    bool owner_is_known;
    bool warned;
    uint64_t open_line; /* Where the parenthesis that is open was opened, or 0. */
    bool found_any;
    struct recent *recent;
};

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

/* Empty at the end of the line or at a comment. */
static struct span take_word(struct span *rest)
{
    size_t start = 0;
    while (start < rest->size && (is_blank(rest->data[start]) || rest->data[start] == '('))
        start++;
    size_t end = start;
    for (; end < rest->size; end++) {
        char c = rest->data[end];
        if (c >= 'a') /* One test for most bytes. */
            continue;
        if (is_blank(c) || c == ';' || c == '(')
            break;
        end += c == '\\' && end + 1 < rest->size;
    }
    struct span word = span_skip(span_head(*rest, end), start);
    *rest = span_skip(*rest, end);
    return word;
}

/* The fields before a record's data. */
struct record_head {
    struct span owner; /* Empty: that of the record before. */
    struct span type;  /* Empty: this is no record. */
    bool has_class;
};

static struct record_head read_head(struct span line)
{
    struct record_head head = {0};
    if (line.size > 0 && !is_blank(line.data[0]))
        head.owner = take_word(&line);
    struct span word = take_word(&line);
    for (int field = 0; field < 2 && word.size > 0; field++) { /* TTL and class, in any order. */
        if (!ascii_is_digit(word.data[0]) && !text_is_among(word, "IN CH HS CLASS1"))
            break;
        head.has_class = head.has_class || !ascii_is_digit(word.data[0]);
        word = take_word(&line);
    }
    bool has_data = span_has(line, '(') || take_word(&line).size > 0;
    if (word.size > 0 && text_is_letter(word.data[0]) && !span_has(word, '.') && has_data)
        head.type = word;
    return head;
}

bool zone_detect(const struct list_reader *reader)
{
    struct span rest = reader->sample;
    struct span line;
    if (!line_take(&rest, &line))
        return false;

    struct record_head head = read_head(line);
    if (text_is_among(head.owner, "$ORIGIN $TTL $INCLUDE $GENERATE"))
        return true;
    if (head.has_class)
        return text_is_among(head.type,
                             "SOA NS A AAAA CAA CNAME DNSKEY DS MX NSEC NSEC3 NSEC3PARAM PTR "
                             "RRSIG SRV TXT ZONEMD");
    return text_is_among(head.type, "SOA NS") &&
           (span_has(head.owner, '.') || span_is(head.owner, "@"));
}

/* Keeps track of parentheses, within which a record goes on over line ends. */
static bool follow_parentheses(struct zone_layout *zone, const struct record *line)
{
    struct span text = line->text;
    if (!span_has(text, '(') && !span_has(text, ')'))
        return true;
    bool quoted = false;
    for (size_t i = 0; i < text.size && (quoted || text.data[i] != ';'); i++) {
        char c = text.data[i];
        i += c == '\\';
        quoted ^= c == '"';
        if (quoted || (c != '(' && c != ')'))
            continue;
        if (c == '(' && zone->open_line)
            return reader_fail(zone->reader, zone->open_line, "a '(' is never closed");
        if (c == ')' && !zone->open_line)
            return reader_fail(zone->reader, line->line, "a ')' closes nothing");
        zone->open_line = c == '(' ? line->line : 0;
    }
    return true;
}

static bool is_absolute(struct span name)
{
    return span_ends_with(name, SPAN(".")) && !span_ends_with(name, SPAN("\\."));
}

/* Puts the absolute form of `name` into `out`, which is not the origin. */
static void complete(const struct zone_layout *zone, struct span name, struct buffer *out)
{
    bool absolute = is_absolute(name);
    name.size = span_is(name, "@") ? 0 : name.size - absolute;
    out->size = 0;
    buffer_put(out, name);
    for (size_t i = 0; i < name.size; i++)
        out->data[i] = ascii_lower(out->data[i]);
    if (!absolute && zone->origin.size > 0) {
        buffer_put_string(out, name.size > 0 ? "." : "");
        buffer_put(out, buffer_span(&zone->origin));
    }
}

static bool set_origin(struct zone_layout *zone, struct span name, uint64_t line)
{
    struct buffer origin = {0};
    complete(zone, name, &origin);
    buffer_free(&zone->origin);
    zone->origin = origin;
    zone->has_origin = true;
    return (name.size > 0 && origin.size <= NAME_TEXT_MAX) ||
           reader_fail(zone->reader, line, "the origin is not a domain name");
}

static bool set_owner(struct zone_layout *zone, struct span name, uint64_t line)
{
    struct list_reader *reader = zone->reader;
    if (!zone->has_origin && !is_absolute(name)) {
        if (!span_has(name, '.'))
            return reader_fail(reader, line,
                               "the owner is relative to an origin that the file does not give; "
                               "put an $ORIGIN line above it");
        if (!zone->warned)
            source_notify(reader->source, true,
                          "there is no $ORIGIN, so names such as \"%.*s\" are taken to be complete",
                          SPAN_ARG(text_excerpt(name)));
        zone->warned = true;
    }
    complete(zone, name, &zone->owner);
    zone->owner_is_known = true;
    return true;
}

static bool read_directive(struct zone_layout *zone, const struct record *line)
{
    struct span rest = line->text;
    struct span directive = take_word(&rest);
    if (span_equal_nocase(directive, SPAN("$TTL")))
        return true;
    if (span_equal_nocase(directive, SPAN("$ORIGIN")))
        return set_origin(zone, take_word(&rest), line->line);
    return reader_fail(zone->reader, line->line,
                       "only $ORIGIN and $TTL are supported; flatten the zone first, as with "
                       "named-compilezone");
}

static bool read_record(struct zone_layout *zone, const struct record *line)
{
    struct record_head head = read_head(line->text);
    if (head.owner.size > 0 && head.type.size > 0 && !set_owner(zone, head.owner, line->line))
        return false;
    if (head.type.size == 0 || !zone->owner_is_known) {
        zone->owner_is_known = zone->owner_is_known && head.owner.size == 0;
        return reader_reject(zone->reader, line->text, FLAW_UNSUPPORTED,
                             "the line is not a record with an owner, a type and data");
    }

    struct span owner = buffer_span(&zone->owner);
    if (!zone->has_origin && span_equal_nocase(head.type, SPAN("SOA")) && is_absolute(head.owner))
        return set_origin(zone, head.owner, line->line);
    if (!text_is_among(head.type, "NS TYPE2"))
        return true;
    zone->found_any = true;
    /* No climb starts at the root. */
    return owner.size == 0 || !recent_add(zone->recent, owner) || reader_emit(zone->reader, owner);
}

static bool read_line(void *context, const struct record *line)
{
    struct zone_layout *zone = context;
    bool goes_on = zone->open_line != 0;
    if (line_is_skipped(text_trim(line->text)))
        return true;
    if (line->too_long) {
        zone->owner_is_known = false;
        return reader_reject_too_long(zone->reader, line);
    }
    if (!follow_parentheses(zone, line))
        return false;
    if (goes_on)
        return true;
    return line->text.data[0] == '$' ? read_directive(zone, line) : read_record(zone, line);
}

bool zone_read(struct list_reader *reader)
{
    const char *name = source_name(reader->source);
    if (reader->settings->column || reader->settings->extra_count > 0)
        return fault_usage(reader->fault,
                           "%s: a zone file has no columns; to read it as a table, give "
                           "--input-format tsv",
                           name);
    source_notify(reader->source, false, "a zone file; reading each owner of NS records");

    struct zone_layout zone = {.reader = reader, .recent = recent_create()};
    bool ok = reader_each_line(reader, read_line, &zone);
    if (ok && zone.open_line)
        ok = reader_fail(reader, zone.open_line, "a '(' is never closed");
    if (ok && !zone.found_any)
        source_notify(reader->source, true, "the zone file has no NS records, and so no rows");
    recent_destroy(zone.recent);
    buffer_free(&zone.origin);
    buffer_free(&zone.owner);
    return ok;
}
