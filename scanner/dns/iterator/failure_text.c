#include "scanner/dns/iterator/failure_text.h"

#include "parsers/dns/types.h"

enum { CAUSE_SIZE_MAX = 1000, NESTED_CAUSE_SIZE_MAX = 300 };

/* When servers fail for different reasons, the row gets the one that comes last here. */
static const enum reason by_weight[] = {REASON_TIMEOUT, REASON_SERVFAIL, REASON_BAD_RESPONSE,
                                        REASON_EXCLUDED, REASON_DNSSEC_BOGUS};

static enum reason worse_reason(enum reason a, enum reason b)
{
    size_t i = COUNT_OF(by_weight) - 1;
    while (i > 0 && by_weight[i] != a && by_weight[i] != b)
        i--;
    return by_weight[i];
}

void failure_text_put_zone(struct buffer *out, struct span name)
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
                                    const struct tried_server *tried)
{
    switch (tried->last_error) {
    case SERVER_OK:
    case SERVER_TIMEOUT:
    case SERVER_UNREACHABLE:
        buffer_put_string(out, tried->truncated_at ? " truncated its reply, and over TCP" : "");
        if (tried->last_error == SERVER_UNREACHABLE)
            buffer_printf(out, " could not be reached (%s)", strerror(tried->error));
        else
            buffer_put_string(out, " did not answer");
        return tried->rcode != RCODE_NONE || tried->interruptions > 0 ? REASON_SERVFAIL
                                                                      : REASON_TIMEOUT;
    case SERVER_RCODE:
        if (rcode_name(tried->rcode))
            buffer_printf(out, " answered %s", rcode_name(tried->rcode));
        else
            buffer_printf(out, " answered with the code %d", tried->rcode);
        return REASON_SERVFAIL;
    case SERVER_BOGUS:
        if (lookup->validation.why_bogus.size == 0) {
            buffer_put_string(out, " sent a reply that libunbound could not judge");
            return REASON_SERVFAIL;
        }
        buffer_printf(out, " sent an answer that failed DNSSEC validation (%.*s)",
                      SPAN_ARG(buffer_span(&lookup->validation.why_bogus)));
        return REASON_DNSSEC_BOGUS;
    default:
        buffer_printf(out, " sent a reply that %s", tried->problem);
        return tried->last_error == SERVER_MALFORMED ? REASON_BAD_RESPONSE : REASON_SERVFAIL;
    }
}

static enum reason put_address_result(struct buffer *out, const struct lookup *lookup,
                                      const struct server *server)
{
    static const char *const restrictions[] = {
        [RESTRICTION_NOT_PUBLIC] = " is not asked, as that is no public address",
        [RESTRICTION_NO_SOURCE] = " is not asked, for want of a local address of its family",
        [RESTRICTION_EXCLUDED] = " is on the exclusion list",
    };
    const struct tried_server *tried = selection_find(&lookup->asking.selection, server);
    if (tried)
        return put_server_error(out, lookup, tried);
    buffer_put_string(out, server->restriction ? restrictions[server->restriction]
                           : server_is_down(server, lookup->zone->set->op)
                               ? " has stopped answering"
                               : " was not asked");
    return server->restriction == RESTRICTION_EXCLUDED ? REASON_EXCLUDED : REASON_TIMEOUT;
}

/* Cuts the text after `start` to `most` bytes. The cut falls between two servers, or else two
 * words, since half an address would read as another address. */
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

static enum reason put_host_without_address(struct buffer *out, const struct name_server *host,
                                            const struct host_addresses *known)
{
    const struct subquery *subquery =
        known->subqueries[0] ? known->subqueries[0] : known->subqueries[1];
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

/* An error such as REFUSED says more than the NOERROR of a reply that was of no use. */
static int rcode_of_servers(const struct server_selection *selection)
{
    int rcode = RCODE_NONE;
    for (size_t i = 0; i < selection->count; i++) {
        const struct tried_server *tried = &selection->items[i];
        if (tried->last_error == SERVER_RCODE)
            return tried->rcode;
        if (rcode == RCODE_NONE)
            rcode = tried->last_error == SERVER_BOGUS ? RCODE_SERVFAIL : tried->rcode;
    }
    return rcode;
}

static struct lookup_failure describe_servers(const struct lookup *lookup, const char *preface)
{
    const struct server_selection *selection = &lookup->asking.selection;
    const struct ns_set *set = lookup->zone->set;
    struct lookup_failure failure = {.reason = REASON_TIMEOUT,
                                     .rcode = rcode_of_servers(selection)};
    struct buffer *out = &failure.cause;
    bool has_usable = false, has_restricted = false;
    size_t parts = 0;
    buffer_printf(out, "%sno server of ", preface);
    failure_text_put_zone(out, zone_name(lookup->zone));
    buffer_put_string(out, " gave an answer: ");
    for (const struct name_server *host = set->hosts; host < set->hosts + set->count; host++) {
        struct host_addresses known;
        selection_addresses(selection, lookup->zone, host, lookup_now(lookup), &known);
        if (known.count == 0 || host->is_excluded) {
            buffer_put_string(out, parts++ ? "; " : "");
            failure.reason =
                worse_reason(failure.reason, put_host_without_address(out, host, &known));
            has_usable = true;
            continue;
        }
        for (size_t i = 0; i < known.count; i++) {
            const struct server *server = known.items[i];
            has_restricted |= server->restriction != RESTRICTION_NONE;
            has_usable |= server->restriction == RESTRICTION_NONE;
            if (server->restriction == RESTRICTION_NO_SOURCE && i > 0)
                continue;
            buffer_put_string(out, parts++ ? "; " : "");
            put_server(out, host, server);
            failure.reason = worse_reason(failure.reason, put_address_result(out, lookup, server));
        }
    }
    shorten(out, 0, CAUSE_SIZE_MAX);
    if (has_restricted && !has_usable)
        failure.reason = worse_reason(failure.reason, REASON_SERVFAIL);
    if (failure.reason == REASON_DNSSEC_BOGUS)
        failure.rcode = RCODE_SERVFAIL;
    return failure;
}

struct lookup_failure failure_of_servers(const struct lookup *lookup)
{
    return describe_servers(lookup, "");
}

struct lookup_failure failure_of_budget(const struct lookup *lookup)
{
    struct lookup_failure failure =
        describe_servers(lookup, "it takes too much work, and until then ");
    failure.reason = worse_reason(failure.reason, REASON_SERVFAIL);
    return failure;
}

struct lookup_failure failure_of_subquery(const struct subquery *subquery)
{
    struct lookup_failure failure = {.reason = subquery->reason, .rcode = subquery->rcode};
    struct buffer *out = &failure.cause;
    if (subquery_is_probe(subquery)) {
        buffer_put_string(out,
                          "other names of its zone have failed, and so has a test of the zone: ");
    } else {
        buffer_printf(out, "it needs the %s of ", record_type_of(subquery->key.type)->name);
        failure_text_put_zone(out, subquery->key.name);
        buffer_put_string(out, ", and ");
    }
    failure_text_quote(subquery, CAUSE_SIZE_MAX, out);
    return failure;
}

static void trace_zones(struct buffer *out, const struct zone *zone, bool validates)
{
    if (!zone->parent)
        return;
    trace_zones(out, zone->parent, validates);
    failure_text_put_zone(out, zone_name(zone->parent));
    buffer_put_string(out, " delegates ");
    failure_text_put_zone(out, zone_name(zone));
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
            struct host_addresses known;
            selection_addresses(&lookup->asking.selection, lookup->zone, host, lookup->began_at,
                                &known);
            for (size_t i = 0; i < known.count; i++) {
                const struct tried_server *tried =
                    selection_find(&lookup->asking.selection, known.items[i]);
                bool has_answered = answered && known.items[i] == lookup->asking.server;
                if (last ? !has_answered : has_answered || !tried || tried->last_error == SERVER_OK)
                    continue;
                put_server(out, host, known.items[i]);
                if (last) {
                    buffer_put_string(out, " answered for ");
                    wire_name_print(lookup_name(lookup), out);
                } else {
                    put_server_error(out, lookup, tried);
                }
                buffer_put_char(out, '\n');
            }
        }
    }
}
