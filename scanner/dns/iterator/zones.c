#include "scanner/dns/iterator/zones.h"

#include <stdlib.h>

#include "parsers/dns/rrset.h"
#include "scanner/dns/domain.h"

enum {
    ZONES_KEPT = 16 << 20,
    SETS_KEPT = 8 << 20,
    NO_CUTS_KEPT = 1 << 20,
    REGISTRIES_KEPT = 1 << 20,
    NAMES_LISTED_MAX = 64
};

struct no_cut {
    struct lru_entry entry;
    usec expires_at;
};

static void clear_set(void *entry)
{
    struct ns_set *set = entry;
    for (struct name_server *host = set->hosts; host < set->hosts + set->count; host++) {
        server_list_free(&host->glue);
        lru_release(host->subqueries[0]);
        lru_release(host->subqueries[1]);
        lru_release(host->op);
    }
    lru_release(set->op);
    buffer_free(&set->names);
}

static void clear_zone(void *entry)
{
    struct zone *zone = entry;
    wakeup_cancel(&zone->queue.wakeup);
    buffer_free(&zone->ds);
    buffer_free(&zone->probe_labels);
    lru_release(zone->set);
    lru_release(zone->parent);
    lru_release(zone->registry);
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
        names[count] = take_host_name(&item);
        while (at < count && span_compare(names[at], names[count]) != 0)
            at++;
        count += at == count;
    }
    qsort(names, count, sizeof *names, compare_as_text);
    return count;
}

/* Of several operators, the first in alphabetical order counts. */
static struct dns_operator *operator_of_ns_set(struct zones *zones, struct span names)
{
    char host[NAME_WIRE_MAX], rooms[2][NAME_WIRE_MAX];
    struct span first = SPAN(".");
    bool found = false;
    for (struct span name; span_split(&names, ' ', &name) && name.size < sizeof host;) {
        *(char *)mempcpy(host, name.data, name.size) = '\0';
        struct span own = operator_of(zones->suffixes, host, rooms[first.data == rooms[0]]);
        first = !found || span_compare(own, first) < 0 ? own : first;
        found = true;
    }
    return servers_find_operator(zones->servers, first);
}

static void fill_host(struct zones *zones, struct ns_set *set, struct name_server *host,
                      struct span name)
{
    char room[NAME_WIRE_MAX];
    struct span items = set->entry.key;
    struct span text = wire_name_text(name, room);
    host->is_excluded = exclusions_match_name(zones->servers->exclusions, text);
    if (zones->servers->operator_rate > 0 && text.data) {
        host->op = operator_of_ns_set(zones, text);
        set->entry.weight += sizeof *host->op;
    }
    for (struct span item; rrset_next(&items, &item);) {
        struct span own = take_host_name(&item);
        if (span_compare(own, name) != 0)
            continue;
        host->name = own;
        if (item.size > 0)
            server_list_add(&host->glue, servers_find(zones->servers, item));
    }
    set->entry.weight += (uint32_t)((host->glue.count + 1) * sizeof(struct server));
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

static struct registry *find_registry(struct zones *zones, struct span name)
{
    struct registry *registry = lru_find(&zones->registries, name);
    return registry ? registry : lru_add(&zones->registries, name, sizeof *registry);
}

void zones_init(struct zones *zones, struct servers *servers, const struct root *root,
                double zone_rate)
{
    *zones =
        (struct zones){.servers = servers, .suffixes = psl_latest(NULL), .zone_rate = zone_rate};
    lru_init(&zones->table, ZONES_KEPT, clear_zone);
    lru_init(&zones->from_file, 0, clear_zone);
    lru_init(&zones->sets, SETS_KEPT, clear_set);
    lru_init(&zones->registries, REGISTRIES_KEPT, NULL);
    lru_init(&zones->no_cuts, NO_CUTS_KEPT, NULL);
    zones->root = lru_add(&zones->table, WIRE_ROOT, sizeof *zones->root);
    zones->root->expires_at = INT64_MAX;
    zones->root->is_registry = true;
    zones->root->registry = find_registry(zones, WIRE_ROOT);
    zones->root->trust = ZONE_MAYBE_SECURE;
    zones_prime(zones, root, SPAN_NONE);
}

void zones_free(struct zones *zones)
{
    lru_free(&zones->from_file);
    lru_release(zones->root);
    lru_free(&zones->table);
    lru_free(&zones->sets);
    lru_free(&zones->registries);
    lru_free(&zones->no_cuts);
    psl_free(zones->suffixes);
}

struct zone *zones_find(struct zones *zones, struct span name, usec now)
{
    for (;; name = wire_name_parent(name)) {
        struct zone *zone = lru_find(&zones->table, name);
        if (zone && now < zone->expires_at)
            return zone;
        if (zone)
            lru_remove(zone);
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
    zone->trust = is_signed && ds.answer.count == 0 ? ZONE_PROOF_PENDING : ZONE_MAYBE_SECURE;
    zone->signer_size = referral->signer_size;
    if (is_signed)
        buffer_put(&zone->ds, referral->scrubbed_reply);
    zone->entry.weight += zone->trust == ZONE_MAYBE_SECURE ? (uint32_t)zone->ds.capacity : 0;
}

struct zone *zones_add(struct zones *zones, struct zone *parent, const struct response *referral,
                       usec now)
{
    struct zone *zone = lru_add(&zones->table, wire_name_span(&referral->target), sizeof *zone);
    zone->parent = lru_hold(parent);
    if (!(zone->set = lru_find(&zones->sets, referral->hosts))) {
        zone->set = make_set(zones, referral->hosts);
        zone->entry.weight += zone->set->entry.weight; /* The zone keeps the set in memory. */
    }
    zone->expires_at =
        usec_min(expiry_of(referral->ttl, now), usec_max(parent->expires_at, expiry_of(0, now)));
    zone->is_registry = parent->is_registry && is_registry(zones, zone_name(zone));
    zone->registry = zone->is_registry ? find_registry(zones, zone_name(zone)) : NULL;
    rate_queue_init(&zone->queue, zones->zone_rate, NULL);
    if (parent->trust == ZONE_INSECURE)
        zone->trust = ZONE_INSECURE;
    else
        take_ds(zone, referral);
    return zone;
}

struct zone *zones_from_file(struct zones *zones, struct span name, struct span name_servers)
{
    if (is_registry(zones, name))
        return NULL;
    struct buffer items = {0};
    for (struct span host; span_split(&name_servers, ' ', &host);) {
        char wire[NAME_WIRE_MAX + 1];
        rrset_add(&items, (struct span){wire, name_to_wire(host, wire)});
    }
    if (!items.data)
        return NULL;
    struct zone *zone = lru_add(&zones->from_file, name, sizeof *zone);
    zone->parent = lru_hold(zones->root);
    if (!(zone->set = lru_find(&zones->sets, buffer_span(&items))))
        zone->set = make_set(zones, buffer_span(&items));
    zone->is_from_file = true;
    zone->trust = ZONE_INSECURE;
    rate_queue_init(&zone->queue, zones->zone_rate, NULL);
    buffer_free(&items);
    return zone;
}

struct zone *zone_of_domain(struct zone *zone)
{
    while (!zone->parent->is_registry)
        zone = zone->parent;
    return zone;
}

struct rate_queue *zone_rate_queue(struct zone *zone)
{
    return zone->is_registry ? NULL : &zone_of_domain(zone)->queue;
}

void zones_note_no_cut(struct zones *zones, struct span name, usec expires_at)
{
    struct no_cut *entry = lru_add(&zones->no_cuts, name, sizeof *entry);
    entry->expires_at = expires_at;
    lru_release(entry);
}

bool zones_is_no_cut(struct zones *zones, struct span name, usec now)
{
    struct no_cut *entry = lru_find(&zones->no_cuts, name);
    bool is_known = entry && now < entry->expires_at;
    lru_release(entry);
    return is_known;
}

void zone_collect_glue(const struct zone *zone, struct subquery *subquery)
{
    enum dns_type type = subquery->key.type;
    for (; zone && (type == TYPE_A || type == TYPE_AAAA); zone = zone->parent) {
        const struct ns_set *set = zone->set;
        for (const struct name_server *host = set->hosts; host < set->hosts + set->count; host++)
            for (size_t i = 0; span_equal(host->name, subquery->key.name) && i < host->glue.count;
                 i++)
                if (is_ipv6(host->glue.items[i]) == (type == TYPE_AAAA))
                    server_list_add(&subquery->parent_glue, lru_hold(host->glue.items[i]));
    }
}

void zone_note_answer(struct zone *zone, usec sent_at, usec now)
{
    struct registry *registry = zone->registry;
    if (!registry)
        return;
    registry->answered_until = usec_max(registry->answered_until, sent_at);
    if (registry->outage_began_at)
        registry->outage_ended_at = now;
    registry->outage_began_at = 0;
}

/* A registry keeps its SOA, since a name below it would have to be minimised. */
void zone_set_probe(struct zone *zone, struct span name, enum dns_type type)
{
    if (zone->is_registry || (zone->probe_type && zone->misses == 0))
        return;
    size_t capacity = zone->probe_labels.capacity;
    zone->probe_type = type;
    zone->probe_labels.size = 0;
    buffer_put(&zone->probe_labels, span_head(name, name.size - zone_name(zone).size));
    zone->entry.weight += (uint32_t)(zone->probe_labels.capacity - capacity);
}

struct subquery_key zone_probe(const struct zone *zone, struct wire_name *room)
{
    struct span labels = buffer_span(&zone->probe_labels), apex = zone_name(zone);
    memcpy(mempcpy(room->bytes, labels.data, labels.size), apex.data, apex.size);
    room->size = labels.size + apex.size;
    return (struct subquery_key){.name = wire_name_span(room),
                                 .type = zone->probe_type ? zone->probe_type : TYPE_SOA};
}
