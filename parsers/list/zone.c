/* Reads a zone file (RFC 1035 section 5) for its delegations: the owners of NS records. */
#include <inttypes.h>

#include "parsers/dns/name.h"
#include "parsers/format/axfr.h"
#include "parsers/format/zone.h"
#include "parsers/identifier/block.h"
#include "parsers/identifier/parse.h"
#include "parsers/list/layouts.h"
#include "parsers/list/recent.h"

enum { NAME_SERVERS_SIZE_MAX = 4096 };

/* The adjacent NS and DS records of one owner. Under --zone-delegations its row waits for the last
 * of them. */
struct delegation {
    struct buffer owner;
    struct buffer name_servers; /* With spaces between them. */
    bool is_new;                /* The owner has NS records here, and had none before. */
    bool awaits_row;
    bool needs_registry; /* It is signed, needs glue, or is no delegation but the zone's apex. */
    uint64_t ds_line;    /* 0 without a DS. */
};

struct zone_layout {
    struct list_reader *reader;
    struct zone_splitter splitter;
    struct axfr_log transfers;
    bool has_origin;
    struct buffer origin; /* Names are in lower case, with no final dot. */
    struct buffer owner;
    bool owner_is_known;
    bool is_whole_zone; /* It starts with an SOA record or a directive. */
    uint64_t records, delegations;
    struct recent *delegated;
    struct delegation delegation;
    struct buffer host;
};

bool zone_detect(const struct list_reader *reader)
{
    struct span rest = reader->sample, line;
    do {
        if (!span_split(&rest, '\n', &line))
            return false;
        if (axfr_is_mentioned(line))
            return true;
    } while (line_is_skipped(line = text_trim(line)));

    struct zone_record head = zone_parse(line);
    if (text_is_among(head.owner, "$ORIGIN $TTL $INCLUDE $GENERATE"))
        return true;
    if (reader->settings->column && !text_is_among(head.type, "SOA"))
        return false; /* With --column, these are taken for another tool's answers. */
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
    if (!zone->has_origin && !span_has(name, '.'))
        return reader_fail(zone->reader, line,
                           "the owner is relative to an origin that the file does not give; "
                           "put an $ORIGIN line above it");
    complete(zone, name, &zone->owner);
    zone->owner_is_known = true;
    return true;
}

static bool read_directive(struct zone_layout *zone, struct zone_record directive, uint64_t line)
{
    zone->is_whole_zone |= zone->records == 0;
    if (span_equal_nocase(directive.owner, SPAN("$TTL")))
        return true;
    if (span_equal_nocase(directive.owner, SPAN("$ORIGIN")))
        return set_origin(zone, zone_take_word(&directive.data), line);
    return reader_fail(zone->reader, line,
                       "only $ORIGIN and $TTL are supported; flatten the zone first, as with "
                       "named-compilezone");
}

static bool read_soa(struct zone_layout *zone, struct span owner, uint64_t line)
{
    axfr_add_soa(&zone->transfers);
    zone->is_whole_zone |= zone->records == 1;
    return zone->has_origin || !is_absolute(owner) || set_origin(zone, owner, line);
}

static bool emit_delegation(struct zone_layout *zone)
{
    struct delegation *delegation = &zone->delegation;
    struct list_reader *reader = zone->reader;
    if (!delegation->awaits_row)
        return true;
    delegation->awaits_row = false;
    reader->name_servers =
        delegation->needs_registry ? SPAN_NONE : buffer_span(&delegation->name_servers);
    bool goes_on = reader_emit(reader, buffer_span(&delegation->owner));
    reader->name_servers = SPAN_NONE;
    return goes_on;
}

/* A DS that stands apart may belong to a domain that has been taken for unsigned. */
static bool end_delegation(struct zone_layout *zone)
{
    if (zone->delegation.ds_line && !zone->delegation.is_new)
        return reader_refuse(
            zone->reader,
            "line %" PRIu64
            ": a DS record stands apart from its NS records; sort the zone by owner, as with named-compilezone, or leave out --zone-delegations",
            zone->delegation.ds_line);
    return emit_delegation(zone);
}

static bool is_host_name(struct span name)
{
    struct identifier parsed;
    identifier_parse_exact(&parsed, KIND_DOMAIN, name);
    return parsed.kind == KIND_DOMAIN && span_equal(identifier_name(&parsed), name);
}

/* For an NS, DS, DNSKEY or SOA record of the current owner. */
static bool add_to_delegation(struct zone_layout *zone, struct zone_record record, uint64_t line)
{
    struct delegation *delegation = &zone->delegation;
    struct span owner = buffer_span(&zone->owner);
    if (!span_equal(owner, buffer_span(&delegation->owner))) {
        if (!end_delegation(zone))
            return false;
        *delegation = (struct delegation){.owner = delegation->owner,
                                          .name_servers = delegation->name_servers};
        delegation->owner.size = delegation->name_servers.size = 0;
        buffer_put(&delegation->owner, owner);
    }
    if (text_is_among(record.type, "DS TYPE43"))
        delegation->ds_line = line;
    if (!text_is_among(record.type, "NS") || span_equal(owner, buffer_span(&zone->origin)))
        return delegation->needs_registry = true;

    complete(zone, zone_take_word(&record.data), &zone->host);
    struct span host = buffer_span(&zone->host), ancestor = host;
    while (ancestor.size > owner.size)
        ancestor = name_parent(ancestor);
    delegation->needs_registry |= !is_host_name(host) || span_equal(ancestor, owner) ||
                                  delegation->name_servers.size > NAME_SERVERS_SIZE_MAX;
    if (!delegation->needs_registry) {
        buffer_put_string(&delegation->name_servers, delegation->name_servers.size > 0 ? " " : "");
        buffer_put(&delegation->name_servers, host);
    }
    return true;
}

/* A line that cannot be read gets a row, and may have been the DS of the domain before it. */
static bool end_delegation_maybe_signed(struct zone_layout *zone)
{
    zone->delegation.needs_registry = true;
    return emit_delegation(zone);
}

static bool read_ns(struct zone_layout *zone, struct span owner)
{
    struct list_reader *reader = zone->reader;
    if (!recent_add(zone->delegated, owner))
        return true;
    if (zone->delegations++ == 0) { /* The first one tells a reverse zone. */
        reader->column.reverse_names = block_is_in_reverse_tree(owner);
        reader->column.labels = 1; /* Every owner is meant as a name, even `na`. */
        if (!reader_check_column(reader, SPAN_NONE))
            return false;
    }
    zone->delegation.is_new = true;
    if (owner.size == 0) /* No climb starts at the root. */
        return true;
    zone->delegation.awaits_row = reader->settings->with_delegations;
    return zone->delegation.awaits_row || reader_emit(reader, owner);
}

/* Whether the owner's record belongs in a zone or in a part of one: it lies in the zone, is glue
 * below a delegation, or is DNSSEC's. Any other is some tool's answer, whose name would be lost. */
static bool belongs_in_zone(const struct zone_layout *zone, struct span type)
{
    struct span name = buffer_span(&zone->owner);
    if (zone->is_whole_zone && zone->records > SAMPLE_RECORDS)
        return true;
    bool may_be_glue = text_is_among(type, "A AAAA");
    for (bool is_owner = true;; name = name_parent(name), is_owner = false) {
        if ((zone->is_whole_zone && span_equal(name, buffer_span(&zone->origin))) ||
            ((is_owner || may_be_glue) && recent_has(zone->delegated, name)))
            return true;
        if (name.size == 0)
            return text_is_among(type, "DS RRSIG NSEC NSEC3 TSIG");
    }
}

static bool refuse_answers(struct zone_layout *zone, const char *cause)
{
    return reader_refuse(zone->reader,
                         "%s, so this may be another tool's answers; give --column 1 to read every "
                         "name, or --input-format zone for only the owners of NS records",
                         cause);
}

static bool read_record(struct zone_layout *zone, const struct record *line)
{
    struct zone_record head = zone_parse(line->text);
    if (head.owner.size == 0 && text_trim(line->text).size == 0)
        return true;
    if (span_starts_with(head.owner, SPAN("$")))
        return read_directive(zone, head, line->line);
    bool is_record = head.type.size > 0 && !line_starts_with_mark(head.owner);
    if (is_record && head.owner.size > 0 && !set_owner(zone, head.owner, line->line))
        return false;
    if (!is_record || !zone->owner_is_known) {
        zone->owner_is_known = zone->owner_is_known && head.owner.size == 0;
        return end_delegation_maybe_signed(zone) &&
               reader_reject(zone->reader, line->text, FLAW_UNSUPPORTED,
                             "the line is not a record with an owner, a type and data");
    }

    zone->records++;
    bool is_guess = reader_is_guessing(zone->reader);
    zone->reader->may_refuse_late = is_guess && !zone->is_whole_zone;
    if (zone->reader->settings->with_delegations &&
        text_is_among(head.type, "NS TYPE2 DS TYPE43 DNSKEY SOA") &&
        !add_to_delegation(zone, head, line->line))
        return false;
    if (text_is_among(head.type, "NS TYPE2"))
        return read_ns(zone, buffer_span(&zone->owner));
    if (span_equal_nocase(head.type, SPAN("SOA")))
        return read_soa(zone, head.owner, line->line);
    return !is_guess || belongs_in_zone(zone, head.type) ||
           refuse_answers(zone,
                          "a name has no NS records and lies in no zone that the file starts");
}

static bool read_line(void *context, const struct record *line)
{
    struct zone_layout *zone = context;
    struct record entry;
    if (span_starts_with(line->text, SPAN(";"))) {
        axfr_add_comment(&zone->transfers, line->text);
        return true;
    }
    if (line->too_long) {
        zone->owner_is_known = false;
        return end_delegation_maybe_signed(zone) && reader_reject_too_long(zone->reader, line);
    }
    enum split split = zone_join(&zone->splitter, line, &entry);
    return split == SPLIT_RECORD ? read_record(zone, &entry) : split == SPLIT_NONE;
}

static bool check_end(struct zone_layout *zone)
{
    struct list_reader *reader = zone->reader;
    if (!axfr_is_complete(&zone->transfers))
        return fault_damage(
            reader->fault,
            "%s: the zone transfer failed or broke off before its closing SOA record; transfer the zone again",
            source_name(reader->source));
    if (zone->delegations == 0 && reader_is_guessing(reader))
        return refuse_answers(zone, "there are no NS records");
    if (zone->delegations == 0)
        reader_warn(reader, "the zone file has no NS records, and so no rows");
    return true;
}

bool zone_read(struct list_reader *reader)
{
    if (reader->settings->column || reader->settings->extra_count > 0)
        return reader_refuse(
            reader, "a zone file has no columns; to read it as a table, give --input-format tsv");
    reader_note(reader, "a zone file; reading each owner of NS records");

    struct zone_layout zone = {.reader = reader, .delegated = recent_create()};
    bool ok = reader_each_line(reader, read_line, &zone) && zone_finish(&zone.splitter) &&
              check_end(&zone) && end_delegation(&zone);
    if (zone.splitter.problem)
        reader_fail(reader, zone.splitter.line, zone.splitter.problem);
    recent_destroy(zone.delegated);
    zone_free(&zone.splitter);
    buffer_free(&zone.origin);
    buffer_free(&zone.owner);
    buffer_free(&zone.host);
    buffer_free(&zone.delegation.owner);
    buffer_free(&zone.delegation.name_servers);
    return ok;
}
