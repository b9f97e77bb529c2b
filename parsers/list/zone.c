/* A zone file, of which the owners of NS records are wanted. */
#include "parsers/format/zone.h"
#include "parsers/list/layouts.h"
#include "parsers/list/recent.h"

struct zone_layout {
    struct list_reader *reader;
    bool has_origin;
    struct buffer origin; /* Names are in lower case, with no final dot. */
    struct buffer owner;
    bool owner_is_known;
    bool warned;
    bool has_soa;
    struct zone_splitter splitter;
    struct recent *delegated, *owners; /* Owners with NS records, and until an SOA all owners. */
    uint64_t delegated_count, owner_count;
};

bool zone_detect(const struct list_reader *reader)
{
    struct span rest = reader->sample;
    struct span line;
    if (!line_take(&rest, &line))
        return false;

    struct zone_record head = zone_parse(line);
    if (text_is_among(head.owner, "$ORIGIN $TTL $INCLUDE $GENERATE"))
        return true;
    if (reader->settings->column && !text_is_among(head.type, "SOA"))
        return false; /* Another tool's answers, then. */
    if (head.has_class)
        return text_is_among(head.type,
                             "SOA NS A AAAA CAA CNAME DNSKEY DS MX NSEC NSEC3 NSEC3PARAM PTR "
                             "RRSIG SRV TXT ZONEMD");
    return text_is_among(head.type, "SOA NS") &&
           (span_has(head.owner, '.') || span_is(head.owner, "@"));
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
        if (is_first_time(&zone->warned))
            source_warn(reader->source,
                        "there is no $ORIGIN, so names such as \"%.*s\" are taken to be complete",
                        SPAN_ARG(text_excerpt(name)));
    }
    complete(zone, name, &zone->owner);
    zone->owner_is_known = true;
    return true;
}

static bool read_directive(struct zone_layout *zone, struct zone_record directive, uint64_t line)
{
    if (span_equal_nocase(directive.owner, SPAN("$TTL")))
        return true;
    if (span_equal_nocase(directive.owner, SPAN("$ORIGIN")))
        return set_origin(zone, zone_take_word(&directive.data), line);
    return reader_fail(zone->reader, line,
                       "only $ORIGIN and $TTL are supported; flatten the zone first, as with "
                       "named-compilezone");
}

static bool read_record(struct zone_layout *zone, const struct record *line)
{
    struct zone_record head = zone_parse(line->text);
    if (span_starts_with(head.owner, SPAN("$")))
        return read_directive(zone, head, line->line);
    if (head.owner.size > 0 && head.type.size > 0 && !set_owner(zone, head.owner, line->line))
        return false;
    if (head.type.size == 0 || !zone->owner_is_known) {
        zone->owner_is_known = zone->owner_is_known && head.owner.size == 0;
        return reader_reject(zone->reader, line->text, FLAW_UNSUPPORTED,
                             "the line is not a record with an owner, a type and data");
    }

    struct span owner = buffer_span(&zone->owner);
    bool is_soa = span_equal_nocase(head.type, SPAN("SOA"));
    zone->has_soa |= is_soa;
    zone->owner_count += !zone->has_soa && recent_add(zone->owners, owner);
    if (!zone->has_origin && is_soa && is_absolute(head.owner))
        return set_origin(zone, head.owner, line->line);
    if (!text_is_among(head.type, "NS TYPE2") || !recent_add(zone->delegated, owner))
        return true;
    zone->delegated_count++;
    return owner.size == 0 || reader_emit(zone->reader, owner); /* No climb starts at the root. */
}

static bool read_line(void *context, const struct record *line)
{
    struct zone_layout *zone = context;
    struct record entry;
    if (line_is_skipped(text_trim(line->text)))
        return true;
    if (line->too_long) {
        zone->owner_is_known = false;
        return reader_reject_too_long(zone->reader, line);
    }
    enum split split = zone_join(&zone->splitter, line, &entry);
    return split == SPLIT_RECORD ? read_record(zone, &entry) : split == SPLIT_NONE;
}

bool zone_read(struct list_reader *reader)
{
    const char *name = source_name(reader->source);
    if (reader->settings->column || reader->settings->extra_count > 0)
        return fault_usage(reader->fault,
                           "%s: a zone file has no columns; to read it as a table, give "
                           "--input-format tsv",
                           name);
    source_note(reader->source, "a zone file; reading each owner of NS records");

    struct zone_layout zone = {
        .reader = reader, .delegated = recent_create(), .owners = recent_create()};
    bool ok = reader_each_line(reader, read_line, &zone) && zone_finish(&zone.splitter);
    if (zone.splitter.problem)
        reader_fail(reader, zone.splitter.line, zone.splitter.problem);
    if (ok && !zone.has_soa && zone.owner_count > zone.delegated_count)
        source_warn(
            reader->source,
            "this is read as a zone file, though it has no SOA record, and its names without NS "
            "records are left out; if it holds another tool's answers, give --column 1");
    else if (ok && zone.delegated_count == 0)
        source_warn(reader->source, "the zone file has no NS records, and so no rows");
    recent_destroy(zone.delegated);
    recent_destroy(zone.owners);
    zone_free(&zone.splitter);
    buffer_free(&zone.origin);
    buffer_free(&zone.owner);
    return ok;
}
