#include "scanner/dns/iterator/zones.h"

#include <stdlib.h>

#include "parsers/base/text.h"
#include "parsers/dns/rrset.h"
#include "scanner/dns/domain.h"

enum { ZONES_KEPT = 16 << 20, SETS_KEPT = 8 << 20, NAMES_LISTED_MAX = 64 };

static void clear_set(void *entry)
{
    struct ns_set *set = entry;
    for (struct name_server *host = set->hosts; host < set->hosts + set->count; host++) {
        for (size_t i = 0; i < host->glue_count; i++)
            lru_release(host->glue[i]);
        lru_release(host->subqueries[0]);
        lru_release(host->subqueries[1]);
    }
    lru_release(set->op);
    buffer_free(&set->names);
}

static void clear_zone(void *entry)
{
    struct zone *zone = entry;
    wakeup_cancel(&zone->queue.wakeup);
    buffer_free(&zone->ds);
    lru_release(zone->set);
    lru_release(zone->parent);
}

/* Takes the name off an item, and leaves its address. */
static struct span take_host_name(struct span *item)
{
    struct cursor in = cursor_over(*item);
    wire_name_skip(&in);
    struct span name = span_head(*item, item->size - in.rest.size);
    *item = in.rest;
    return name;
}

static int compare_as_text(const void *a, const void *b)
{
    char first[NAME_WIRE_MAX], second[NAME_WIRE_MAX];
    return span_compare(wire_name_text(*(const struct span *)a, first),
                        wire_name_text(*(const struct span *)b, second));
}

/* Returns how many distinct ones there are. */
static size_t sort_host_names(struct span items, struct span names[NAMES_LISTED_MAX])
{
    size_t count = 0;
    for (struct span item; count < NAMES_LISTED_MAX && rrset_next(&items, &item);) {
        size_t at = 0;
        for (names[count] = take_host_name(&item); !span_equal(names[at], names[count]);)
            at++;
        count += at == count;
    }
    qsort(names, count, sizeof *names, compare_as_text);
    return count;
}

/* `host` is a C string. ns-7.awsdns-12.co.uk has the operator awsdns.co.uk. */
static struct span operator_of(const struct zones *zones, const char *host,
                               char room[NAME_WIRE_MAX])
{
    struct span domain = domain_of(zones->suffixes, host);
    domain = domain.data ? domain : span_of(*host ? host : ".");
    size_t label = text_until(domain, "."), kept = label;
    while (kept > 0 && ascii_is_digit(domain.data[kept - 1]))
        kept--;
    kept = kept > 1 && kept < label && domain.data[kept - 1] == '-' ? kept - 1 : label;
    memcpy(mempcpy(room, domain.data, kept), domain.data + label, domain.size - label);
    return (struct span){room, kept + domain.size - label};
}

static struct dns_operator *operator_of_ns_set(struct zones *zones, struct span names)
{
    char host[NAME_WIRE_MAX], rooms[2][NAME_WIRE_MAX];
    struct span first = SPAN(".");
    bool found = false;
    for (struct span name; span_split(&names, ' ', &name) && name.size < sizeof host;) {
        *(char *)mempcpy(host, name.data, name.size) = '\0';
        struct span own = operator_of(zones, host, rooms[first.data == rooms[0]]);
        first = !found || span_compare(own, first) < 0 ? own : first;
        found = true;
    }
    return servers_find_operator(zones->servers, first);
}

static void add_glue(struct zones *zones, struct name_server *host, struct span address)
{
    size_t of_family = 0;
    for (size_t i = 0; i < host->glue_count; i++) {
        if (span_equal(host->glue[i]->entry.key, address))
            return;
        of_family += host->glue[i]->address.size == address.size;
    }
    if (of_family < ADDRESSES_OF_A_FAMILY)
        host->glue[host->glue_count++] = servers_find(zones->servers, address);
}

static void fill_host(struct zones *zones, struct ns_set *set, struct name_server *host,
                      struct span name)
{
    char room[NAME_WIRE_MAX];
    struct span items = set->entry.key;
    host->is_excluded =
        exclusions_hold_name(zones->servers->exclusions, wire_name_text(name, room));
    for (struct span item; rrset_next(&items, &item);) {
        struct span own = take_host_name(&item);
        if (!span_equal(own, name))
            continue;
        host->name = own;
        if (item.size > 0)
            add_glue(zones, host, item);
    }
    set->entry.weight += (uint32_t)((host->glue_count + 1U) * sizeof(struct server));
}

static struct ns_set *make_set(struct zones *zones, struct span items)
{
    struct span names[NAMES_LISTED_MAX];
    size_t listed = sort_host_names(items, names), count = listed < HOSTS_MAX ? listed : HOSTS_MAX;
    struct ns_set *set = lru_add(&zones->sets, items, sizeof *set + count * sizeof *set->hosts);
    for (; set->count < count; set->count++)
        fill_host(zones, set, &set->hosts[set->count], names[set->count]);
    for (size_t i = 0; i < listed; i++) {
        buffer_put_string(&set->names, i ? " " : "");
        wire_name_print(names[i], &set->names);
    }
    set->op = operator_of_ns_set(zones, buffer_span(&set->names));
    set->entry.weight += (uint32_t)(set->names.capacity + sizeof(struct dns_operator));
    return set;
}

void zones_prime(struct zones *zones, const struct root *root, struct span hosts)
{
    struct buffer items = {0};
    for (const struct root_hint *hint = root->hints; hint < root->hints + root->hint_count;
         hint++) {
        buffer_put_u16(&items, (uint16_t)(hint->host.size + hint->address.size));
        buffer_put(&items, wire_name_span(&hint->host));
        buffer_put_bytes(&items, hint->address.bytes, hint->address.size);
    }
    for (struct span item; rrset_next(&hosts, &item);) {
        struct span address = item;
        take_host_name(&address);
        if (address.size > 0)
            rrset_add(&items, item);
    }
    struct ns_set *old = zones->root->set;
    zones->root->set = make_set(zones, buffer_span(&items));
    lru_release(old);
    buffer_free(&items);
}

void zones_init(struct zones *zones, struct servers *servers, const struct root *root,
                double zone_rate)
{
    *zones =
        (struct zones){.servers = servers, .suffixes = psl_latest(NULL), .zone_rate = zone_rate};
    lru_init(&zones->table, ZONES_KEPT, clear_zone);
    lru_init(&zones->sets, SETS_KEPT, clear_set);
    zones->root = lru_add(&zones->table, WIRE_ROOT, sizeof *zones->root);
    zones->root->expires_at = INT64_MAX;
    zones->root->is_registry = true;
    zones->root->trust = ZONE_UNSURE;
    zones_prime(zones, root, SPAN_NONE);
}

void zones_free(struct zones *zones)
{
    lru_release(zones->root);
    lru_free(&zones->table);
    lru_free(&zones->sets);
    psl_free(zones->suffixes);
}

struct zone *zones_find(struct zones *zones, struct span name, usec now)
{
    for (;; name = wire_name_parent(name)) {
        struct zone *zone = lru_find(&zones->table, name);
        if (zone && now < zone->expires_at)
            return zone;
        if (zone)
            lru_unlist(zone);
        lru_release(zone);
    }
}

static bool is_registry(const struct zones *zones, struct span name)
{
    char text[NAME_WIRE_MAX];
    return wire_name_text(name, text).data && !domain_of(zones->suffixes, text).data;
}

static void take_ds(struct zone *zone, const struct response *referral)
{
    struct dns_message ds;
    message_read(&ds, referral->scrubbed_reply);
    bool is_signed = referral->signer_size > 0 && referral->signer_size < referral->target.size;
    zone->trust = is_signed && ds.answer.count == 0 ? ZONE_UNTRIED : ZONE_UNSURE;
    zone->signer_size = referral->signer_size;
    if (is_signed)
        buffer_put(&zone->ds, referral->scrubbed_reply);
    zone->entry.weight += zone->trust == ZONE_UNSURE ? (uint32_t)zone->ds.capacity : 0;
}

struct zone *zones_add(struct zones *zones, struct zone *parent, const struct response *referral,
                       usec now)
{
    struct zone *zone = lru_add(&zones->table, wire_name_span(&referral->target), sizeof *zone);
    zone->parent = lru_hold(parent);
    if (!(zone->set = lru_find(&zones->sets, referral->hosts))) {
        zone->set = make_set(zones, referral->hosts);
        zone->entry.weight += zone->set->entry.weight; /* Or holding it would cost nothing. */
    }
    zone->expires_at =
        usec_min(expiry_of(referral->ttl, now), usec_max(parent->expires_at, expiry_of(0, now)));
    zone->is_registry = parent->is_registry && is_registry(zones, zone_name(zone));
    rate_queue_init(&zone->queue, zones->zone_rate, NULL);
    if (parent->trust == ZONE_INSECURE)
        zone->trust = ZONE_INSECURE;
    else
        take_ds(zone, referral);
    return zone;
}

struct rate_queue *zone_rate_queue(struct zone *zone)
{
    while (!zone->is_registry && !zone->parent->is_registry)
        zone = zone->parent;
    return zone->is_registry ? NULL : &zone->queue;
}

size_t host_addresses(const struct name_server *host, struct server *addresses[HOST_ADDRESSES_MAX])
{
    size_t count = host->glue_count;
    memcpy(addresses, host->glue, sizeof host->glue);
    for (size_t family = 0; family < 2; family++) {
        const struct subquery *subquery = host->subqueries[family];
        for (size_t i = 0; subquery && i < COUNT_OF(subquery->servers) && subquery->servers[i];
             i++) {
            size_t at = 0;
            for (addresses[count] = subquery->servers[i]; addresses[at] != addresses[count];)
                at++;
            count += at == count;
        }
    }
    return count;
}
