#include "scanner/dns/root.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "parsers/base/memory.h"
#include "parsers/format/zone.h"
#include "parsers/identifier/domain.h"
#include "scanner/dns/scope.h"

enum { FILE_SIZE_MAX = 1 << 20 };

static const char system_anchor[] = "/usr/share/dns/root.key";

/* KSK-2017 and KSK-2024, as in root.ds of dns-root-data. */
static const char built_in_anchor[] =
    ". IN DS 20326 8 2 E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D\n"
    ". IN DS 38696 8 2 683D2D0ACB8C9B712A1948B27F741219298D0A450D612C483AF444A4C0FB2B16\n";

/* Of a.root-servers.net and so on, as in root.hints of dns-root-data. */
static const char *const built_in_hints[][2] = {
    {"198.41.0.4", "2001:503:ba3e::2:30"}, {"170.247.170.2", "2801:1b8:10::b"},
    {"192.33.4.12", "2001:500:2::c"},      {"199.7.91.13", "2001:500:2d::d"},
    {"192.203.230.10", "2001:500:a8::e"},  {"192.5.5.241", "2001:500:2f::f"},
    {"192.112.36.4", "2001:500:12::d0d"},  {"198.97.190.53", "2001:500:1::53"},
    {"192.36.148.17", "2001:7fe::53"},     {"192.58.128.30", "2001:503:c27::2:30"},
    {"193.0.14.129", "2001:7fd::1"},       {"199.7.83.42", "2001:500:9f::42"},
    {"202.12.27.33", "2001:dc3::35"},
};

static bool read_file(const char *path, const char *what, struct buffer *text, struct fault *fault)
{
    FILE *file = fopen(path, "re");
    if (file)
        text->size = fread(buffer_reserve(text, FILE_SIZE_MAX), 1, FILE_SIZE_MAX, file);
    int error = !file || ferror(file) ? errno : text->size == FILE_SIZE_MAX ? EFBIG : 0;
    if (file)
        (void)fclose(file);
    return !error || fault_fail(fault, "%s: cannot read the %s: %s", path, what, strerror(error));
}

static bool has_type(const struct zone_record *record, const char *type)
{
    return span_equal_nocase(record->type, span_of(type));
}

static bool read_name(struct wire_name *name, struct span text)
{
    struct identifier domain = {.name_size = 0};
    if (!span_is(text, ".") && !span_is(text, "@") && !domain_read_ascii(&domain, text))
        return false;
    name->size = name_to_wire(identifier_name(&domain), name->bytes);
    return true;
}

static bool serves_root(struct span text, const struct wire_name *host)
{
    struct zone_splitter zone = {0};
    struct wire_name owner, target;
    bool found = false;
    for (struct zone_record record; !found && zone_next(&zone, &text, &record);)
        found = has_type(&record, "NS") && read_name(&owner, record.owner) && owner.size == 1 &&
                read_name(&target, zone_take_word(&record.data)) &&
                span_equal(wire_name_span(&target), wire_name_span(host));
    zone_free(&zone);
    return found;
}

static bool add_hint(struct root *root, struct root_hint *hint, struct span address)
{
    if (!address_parse(&hint->address, address))
        return false;
    root->scopes |= 1U << scope_of(&hint->address);
    ARRAY_APPEND(root->hints, root->hint_count, *hint);
    return true;
}

static bool parse_hints(struct root *root, struct span text, const char *path, struct fault *fault)
{
    struct zone_splitter zone = {0};
    struct span rest = text;
    struct root_hint hint;
    for (struct zone_record record; !fault->kind && zone_next(&zone, &rest, &record);) {
        struct span address = zone_take_word(&record.data);
        if ((has_type(&record, "A") || has_type(&record, "AAAA")) &&
            read_name(&hint.host, record.owner) && serves_root(text, &hint.host) &&
            !add_hint(root, &hint, address))
            fault_fail(fault, "%s: \"%.*s\" is no address for the %.*s record of %.*s", path,
                       SPAN_ARG(address), SPAN_ARG(record.type), SPAN_ARG(record.owner));
    }
    if (root->hint_count == 0)
        fault_fail(
            fault,
            "%s: holds no root hints; they are an NS record for \".\", and an A or AAAA record for the server that it names",
            path);
    if (zone.problem)
        fault_fail(fault, "%s: line %" PRIu64 ": %s", path, zone.line, zone.problem);
    zone_free(&zone);
    return !fault->kind;
}

bool root_read_hints(struct root *root, const char *path, struct fault *fault)
{
    root->hints_are_given = path;
    for (size_t i = 0; !path && i < 2 * COUNT_OF(built_in_hints); i++) {
        struct root_hint hint;
        read_name(&hint.host, SPAN("a.root-servers.net"));
        hint.host.bytes[1] = (char)('a' + i / 2);
        add_hint(root, &hint, span_of(built_in_hints[i / 2][i % 2]));
    }
    struct buffer text = {0};
    bool good = !path || (read_file(path, "root hints", &text, fault) &&
                          parse_hints(root, buffer_span(&text), path, fault));
    buffer_free(&text);
    return good;
}

static void add_anchor(struct root *root, struct zone_record *record, const struct wire_name *owner)
{
    if (owner->size > 1)
        ARRAY_APPEND(root->islands, root->island_count, *owner);
    wire_name_print(wire_name_span(owner), &root->anchors);
    buffer_printf(&root->anchors, "%s %.*s", owner->size > 1 ? "." : "", SPAN_ARG(record->type));
    for (struct span word; (word = zone_take_word(&record->data)).size > 0;)
        buffer_printf(&root->anchors, " %.*s", SPAN_ARG(word));
    buffer_put_char(&root->anchors, '\n');
}

static bool parse_anchor(struct root *root, struct span text, struct fault *fault)
{
    struct zone_splitter zone = {0};
    bool covers_root = false;
    for (struct zone_record record; !zone.problem && zone_next(&zone, &text, &record);) {
        struct wire_name owner;
        if (!has_type(&record, "DS") && !has_type(&record, "DNSKEY"))
            continue;
        if (!read_name(&owner, record.owner)) {
            zone.problem = "its owner is no domain name";
            break;
        }
        covers_root |= owner.size == 1;
        add_anchor(root, &record, &owner);
    }
    if (zone.problem)
        fault_fail(fault, "%s: line %" PRIu64 ": %s", root->anchor_source, zone.line, zone.problem);
    zone_free(&zone);
    return (covers_root && !fault->kind) ||
           fault_fail(
               fault,
               "%s: holds no trust anchor, which is a DS or DNSKEY record for \".\"; to go without one, give --trust-anchor none",
               root->anchor_source);
}

bool root_read_anchor(struct root *root, const char *path, struct fault *fault)
{
    if (path && strcmp(path, "none") == 0)
        return true;
    if (!path && access(system_anchor, F_OK) != 0) {
        root->anchor_source = "the built-in trust anchor";
        return parse_anchor(root, span_of(built_in_anchor), fault);
    }
    root->anchor_source = path ? path : system_anchor;
    struct buffer text = {0};
    bool good = read_file(root->anchor_source, "trust anchor", &text, fault) &&
                parse_anchor(root, buffer_span(&text), fault);
    buffer_free(&text);
    return good;
}

struct span root_anchor_for(const struct root *root, struct span name)
{
    struct span nearest = WIRE_ROOT;
    for (size_t i = 0; i < root->island_count; i++) {
        struct span island = wire_name_span(&root->islands[i]);
        if (island.size > nearest.size && wire_name_within(name, island))
            nearest = island;
    }
    return nearest;
}

bool root_has_ipv6(const struct root *root)
{
    for (size_t i = 0; root->hints_are_given && i < root->hint_count; i++)
        if (root->hints[i].address.size == IPV6_SIZE)
            return true;
    return scope_has_ipv6();
}

void root_free(struct root *root)
{
    free(root->hints);
    free(root->islands);
    buffer_free(&root->anchors);
}
