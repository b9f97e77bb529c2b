#include "scanner/dns/iterator/failure_text.h"

#include "parsers/dns/types.h"

enum { CAUSE_SIZE_MAX = 1000, NESTED_CAUSE_SIZE_MAX = 300 };

/* Of several, the last in this order stands for all. */
static const enum reason by_weight[] = {REASON_TIMEOUT, REASON_SERVFAIL, REASON_BAD_RESPONSE,
                                        REASON_EXCLUDED, REASON_DNSSEC_BOGUS};

static enum reason worse_reason(enum reason a, enum reason b)
{
    size_t i = COUNT_OF(by_weight) - 1;
    while (i > 0 && by_weight[i] != a && by_weight[i] != b)
        i--;
    return by_weight[i];
}

static void put_zone(struct buffer *out, struct span name)
{
    if (name.size == WIRE_ROOT.size)
        buffer_put_string(out, "the root");
    else
        wire_name_print(name, out);
}

static void put_server(struct buffer *out, const struct name_server *host,
                       const struct server *server)
{
    wire_name_print(host->name, out);
    char room[ADDRESS_TEXT_MAX];
    buffer_put_string(out, " at ");
    buffer_put(out, address_format(&server->address, room));
}

static enum reason put_server_error(struct buffer *out, const struct lookup *lookup,
                                    const struct tried_server *own)
{
    switch (own->last_error) {
    case SERVER_OK:
    case SERVER_TIMEOUT:
    case SERVER_UNREACHABLE:
        buffer_put_string(
            out, own->over_tcp && own->fallbacks > 0 ? " truncated its reply, and over TCP" : "");
        if (own->last_error == SERVER_UNREACHABLE)
            buffer_printf(out, " could not be reached (%s)", strerror(own->code));
        else
            buffer_put_string(out, " did not answer");
        return own->fallbacks > 0 ? REASON_SERVFAIL : REASON_TIMEOUT;
    case SERVER_RCODE:
        if (rcode_name(own->code))
            buffer_printf(out, " answered %s", rcode_name(own->code));
        else
            buffer_printf(out, " answered with the code %d", own->code);
        return REASON_SERVFAIL;
    case SERVER_BOGUS:
        if (lookup->why_bogus.size == 0) {
            buffer_put_string(out, " sent a reply that libunbound could not judge");
            return REASON_SERVFAIL;
        }
        buffer_printf(out, " sent an answer that failed DNSSEC validation (%.*s)",
                      SPAN_ARG(buffer_span(&lookup->why_bogus)));
        return REASON_DNSSEC_BOGUS;
    default:
        buffer_printf(out, " sent a reply that %s", own->problem);
        return own->last_error == SERVER_MALFORMED ? REASON_BAD_RESPONSE : REASON_SERVFAIL;
    }
}

static enum reason put_address_result(struct buffer *out, const struct lookup *lookup,
                                      const struct server *server)
{
    static const char *const bars[] = {
        [BAR_LOCAL] = " is not asked, as that is no public address",
        [BAR_FAMILY] = " is not asked, for want of a local address of its family",
        [BAR_EXCLUDED] = " is on the exclusion list",
    };
    const struct tried_server *own = selection_find(&lookup->selection, server);
    if (own)
        return put_server_error(out, lookup, own);
    buffer_put_string(out, server->bar ? bars[server->bar]
                           : server_is_down(server, lookup->zone->set->op)
                               ? " has stopped answering"
                               : " was not asked");
    return server->bar == BAR_EXCLUDED ? REASON_EXCLUDED : REASON_TIMEOUT;
}

/* Cuts what follows `start` between two servers, or else two words: half an address reads as
 * another. */
static void shorten(struct buffer *out, size_t start, size_t most)
{
    if (out->size - start <= most)
        return;
    const char *text = out->data + start, *end = memrchr(text, ';', most);
    const char *cut = end ? end : memrchr(text, ' ', most);
    out->size = start + (cut ? (size_t)(cut - text) : most);
    buffer_put_string(out, end ? "; ..." : " ...");
}

void failure_text_quote(const struct subquery *subquery, size_t most, struct buffer *out)
{
    size_t start = out->size;
    buffer_put(out, buffer_span(&subquery->data));
    shorten(out, start, most);
}

static enum reason put_host_without_address(struct buffer *out, const struct name_server *host)
{
    const struct subquery *subquery =
        host->subqueries[0] ? host->subqueries[0] : host->subqueries[1];
    wire_name_print(host->name, out);
    if (host->is_excluded) {
        buffer_put_string(out, " is on the exclusion list");
        return REASON_EXCLUDED;
    }
    if (!subquery || subquery->state != SUBQUERY_FAILED) {
        buffer_put_string(
            out,
            !subquery || subquery->state == SUBQUERY_PENDING
                ? " cannot be found: its zone and this one need each other, or it takes too much work"
            : subquery->rcode == RCODE_NXDOMAIN ? " does not exist"
                                                : " has no address");
        return REASON_SERVFAIL;
    }
    buffer_put_string(out, " has no address that could be found (");
    failure_text_quote(subquery, NESTED_CAUSE_SIZE_MAX, out);
    buffer_put_char(out, ')');
    return subquery->reason == REASON_BAD_RESPONSE ? REASON_SERVFAIL : subquery->reason;
}

enum reason failure_text_of_servers(const struct lookup *lookup, struct buffer *out)
{
    const struct ns_set *set = lookup->zone->set;
    enum reason reason = REASON_TIMEOUT;
    bool has_usable = false, has_barred = false;
    size_t start = out->size, parts = 0;
    buffer_put_string(out, "no server of ");
    put_zone(out, zone_name(lookup->zone));
    buffer_put_string(out, " gave an answer: ");
    for (const struct name_server *host = set->hosts; host < set->hosts + set->count; host++) {
        struct server *addresses[HOST_ADDRESSES_MAX];
        size_t count = host->is_excluded ? 0 : host_addresses(host, addresses);
        if (count == 0) {
            buffer_put_string(out, parts++ ? "; " : "");
            reason = worse_reason(reason, put_host_without_address(out, host));
            has_usable = true;
        }
        for (size_t i = 0; i < count; i++) {
            has_barred |= addresses[i]->bar != BAR_NONE;
            has_usable |= addresses[i]->bar == BAR_NONE;
            if (addresses[i]->bar == BAR_FAMILY && i > 0)
                continue;
            buffer_put_string(out, parts++ ? "; " : "");
            put_server(out, host, addresses[i]);
            reason = worse_reason(reason, put_address_result(out, lookup, addresses[i]));
        }
    }
    shorten(out, start, CAUSE_SIZE_MAX);
    return has_barred && !has_usable ? worse_reason(reason, REASON_SERVFAIL) : reason;
}

void failure_text_of_subquery(const struct subquery *subquery, struct buffer *out)
{
    if (subquery->key.type == TYPE_SOA) {
        buffer_put_string(out,
                          "other names of its zone have failed, and so has a test of the zone: ");
    } else {
        buffer_printf(out, "it needs the %s of ", record_type_of(subquery->key.type)->name);
        put_zone(out, subquery->key.name);
        buffer_put_string(out, ", and ");
    }
    failure_text_quote(subquery, CAUSE_SIZE_MAX, out);
}

static void trace_zones(struct buffer *out, const struct zone *zone, bool validates)
{
    if (!zone->parent)
        return;
    trace_zones(out, zone->parent, validates);
    put_zone(out, zone_name(zone->parent));
    buffer_put_string(out, " delegates ");
    put_zone(out, zone_name(zone));
    buffer_printf(out, " to %.*s%s\n", SPAN_ARG(buffer_span(&zone->set->names)),
                  validates && zone->trust == ZONE_INSECURE && zone->parent->trust != ZONE_INSECURE
                      ? ", and proves it unsigned"
                      : "");
}

void trace_add_zones(struct lookup *lookup, bool answered)
{
    struct buffer *out = &lookup->trace;
    const struct ns_set *set = lookup->zone->set;
    if (!lookup->query || !lookup->iterator->settings->iterative.with_trace)
        return;
    trace_zones(out, lookup->zone, lookup->iterator->client.validates);
    for (int last = 0; last < 2; last++) {
        for (const struct name_server *host = set->hosts; host < set->hosts + set->count; host++) {
            struct server *addresses[HOST_ADDRESSES_MAX];
            for (size_t i = 0, count = host_addresses(host, addresses); i < count; i++) {
                const struct tried_server *own = selection_find(&lookup->selection, addresses[i]);
                bool has_answered = answered && addresses[i] == lookup->server;
                if (last ? !has_answered : has_answered || !own || own->last_error == SERVER_OK)
                    continue;
                put_server(out, host, addresses[i]);
                if (last) {
                    buffer_put_string(out, " answered for ");
                    wire_name_print(lookup_name(lookup), out);
                } else {
                    put_server_error(out, lookup, own);
                }
                buffer_put_char(out, '\n');
            }
        }
    }
}
