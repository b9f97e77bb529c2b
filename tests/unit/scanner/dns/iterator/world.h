/* A model of the internet in the place of the iterator's sockets, on a fake clock.
 *
 * The root delegates com. There, dN.com is the zone of name N, and lies at one big operator or at
 * one of many small ones. Server H of operator F is nsH.fF.com, at 127.F.0.0 + H. */
#pragma once

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "parsers/base/pool.h"
#include "parsers/dns/message.h"
#include "scanner/cache/cache.h"
#include "scanner/dns/iterator/iterator.h"
#include "unit.h"

enum {
    ROOT,
    REGISTRY,
    BIG,
    FIRST_SMALL,
    FIRMS = FIRST_SMALL + 100,
    BIG_HOSTS_MAX = 10000, /* Any other operator has two. */
    NAMES_MAX = 40000
};

#define START (1000 * SECOND)
#define BLOCK_TIME (30 * SECOND)

/* What a server does to a query over its limit. To slip is to drop and truncate in turn. */
enum reaction { DROPS, REFUSES, TRUNCATES, SLIPS, BLOCKS, SHUTS_FOR_THE_SECOND };

struct scenario {
    size_t names;
    double big_share;   /* Of the names. */
    bool is_sorted;     /* Those come first. */
    bool is_one_zone;   /* They are hosts in d0.com and climb to it. The last is d0.com itself. */
    unsigned big_hosts; /* A zone has two of them. 2 unless it is given. */
    bool has_strangers; /* Each zone has two of its own, and one in four does not work. */
    bool has_second_operator; /* Its zones also name a server of one of the small operators. */
    unsigned address_ttl;     /* If given, the big operator's zones have no glue. */

    double limit; /* Queries a second, of the big operator unless one of these says otherwise. */
    bool limits_registry, limits_small_firms, limits_each_address, spares_first_address;
    enum reaction reaction;

    double lame, dead; /* Shares of all zones, which their servers refuse or ignore. */
    double big_keeps;  /* The share of its zones that are not lame or dead, if these say so. */
    bool big_is_lame, big_drops_zones, big_is_dead, big_has_dead_host, small_have_dead_host;

    double loss, big_loss, small_loss, registry_loss; /* Shares that are lost at any rate. */
    double big_errors;                                /* The share that gets SERVFAIL. */
    bool has_dead_ipv6, is_tcp_closed;

    usec big_stops_at, big_stops_for; /* From the start. */
    usec registry_stops_at, registry_stops_for;
    usec lapse_at, lapse_for;
    bool lapse_spares_old_sockets; /* As when a NAT's table is full. */
    usec stall; /* A busy machine holds the client up for as long as this, every 100 turns or so. */
    usec turn_time;       /* Or every turn takes so long, */
    size_t rows_per_turn; /* and reads so many rows at most. */

    double rate, zone_rate, operator_rate; /* The options. */
};

struct world_name {
    struct waiter waiter;
    struct world *world;
    char text[24];
    unsigned op, host; /* Its zone's servers are that host and the next. */
    bool is_lame, is_dead, must_climb;
    usec done_at;
};

struct bucket {
    double tokens;
    usec filled_at, shut_until;
};

/* The queries that an address has got at one time, or within one second. */
struct query_count {
    usec time;
    size_t queries;
};

struct world_address {
    usec socket_opened_at;
    struct bucket bucket;
    struct query_count burst;
};

struct totals {
    size_t rows, live_errors, dead_answers;
    size_t most_rows_open;
    size_t queries, big_queries, within_limit, over_limit;
    size_t busiest_second, busiest_second_of_firm, largest_burst;
    usec time, small_done_at;
    double written_at_half_time; /* The share of the rows, in the order of the list. */
    struct fault fault;
};

struct world {
    struct socket_pool socket_pool;
    struct network network;
    struct cache *cache;
    struct scenario scenario;
    uint64_t seed;
    struct timer_wheel timers;
    struct pool deliveries;
    struct buffer reply;
    struct world_name names[NAMES_MAX];
    usec delays[FIRMS];
    struct world_address addresses[2 * FIRMS + BIG_HOSTS_MAX];
    struct query_count second, second_of_firm;
    struct totals totals;
};

/* A reply on its way, or without one the timeout. */
struct delivery {
    struct wakeup wakeup;
    struct exchange *exchange;
    size_t size;
    char bytes[400];
};

static inline bool happens(struct world *world, double chance)
{
    return (double)random_below(&world->seed, 1000000) < chance * 1000000;
}

static inline bool is_within(const struct world *world, usec at, usec length)
{
    return world->network.now >= START + at && world->network.now < START + at + length;
}

static inline struct world_address *address_of(struct world *world, unsigned op, unsigned host)
{
    return &world->addresses[op == BIG ? 2 * FIRMS + host : 2 * op + host];
}

static inline void add(struct world *world, enum dns_section_id section, const char *owner,
                       uint16_t type, struct span rdata)
{
    char wire[NAME_WIRE_MAX];
    uint32_t ttl = type == TYPE_A ? world->scenario.address_ttl : 0;
    message_add(&world->reply, section, (struct span){wire, name_to_wire(span_of(owner), wire)},
                &(struct dns_message){.bytes = rdata},
                &(struct dns_record){.type = type, .ttl = ttl ? ttl : 86400, .rdata = rdata});
}

static inline void add_address(struct world *world, enum dns_section_id section, unsigned op,
                               unsigned host)
{
    char name[32], ipv4[] = {127, (char)op, (char)(host >> 8), (char)host}, ipv6[16] = {(char)0xfd};
    snprintf(name, sizeof name, "ns%u.f%u.com", host, op);
    memcpy(ipv6 + 13, ipv4 + 1, 3);
    add(world, section, name, TYPE_A, (struct span){ipv4, sizeof ipv4});
    if (world->scenario.has_dead_ipv6)
        add(world, section, name, TYPE_AAAA, (struct span){ipv6, sizeof ipv6});
}

static inline void refer(struct world *world, const char *zone, unsigned op, unsigned first)
{
    bool has_glue = !world->scenario.address_ttl || op != BIG || zone[0] != 'd';
    for (unsigned host = first; host < first + 2; host++) {
        char name[32], wire[NAME_WIRE_MAX];
        snprintf(name, sizeof name, "ns%u.f%u.com", host, op);
        add(world, SECTION_AUTHORITY, zone, TYPE_NS,
            (struct span){wire, name_to_wire(span_of(name), wire)});
    }
    if (op == BIG && world->scenario.has_second_operator) {
        char name[32], wire[NAME_WIRE_MAX];
        snprintf(name, sizeof name, "ns0.f%u.com", 10 + first % 10); /* Sorts before f2.com. */
        add(world, SECTION_AUTHORITY, zone, TYPE_NS,
            (struct span){wire, name_to_wire(span_of(name), wire)});
        add_address(world, SECTION_ADDITIONAL, 10 + first % 10, 0);
    }
    for (unsigned host = first; has_glue && host < first + 2; host++)
        add_address(world, SECTION_ADDITIONAL, op, host);
}

static inline bool exceeds_limit(struct world *world, unsigned op, unsigned host)
{
    const struct scenario *scenario = &world->scenario;
    struct bucket *bucket =
        &address_of(world, op, scenario->limits_each_address ? host : 0)->bucket;
    usec now = world->network.now;
    bool is_limited = scenario->limits_small_firms
                          ? op >= FIRST_SMALL
                          : op == (scenario->limits_registry ? REGISTRY : BIG);
    if (scenario->limit == 0 || !is_limited || (scenario->spares_first_address && host == 0))
        return false;
    bool by_seconds = scenario->reaction == SHUTS_FOR_THE_SECOND;
    double seconds = by_seconds ? now / SECOND > bucket->filled_at / SECOND
                                : seconds_of(now - bucket->filled_at);
    bucket->tokens = fmin(scenario->limit, bucket->tokens + scenario->limit * seconds);
    bucket->filled_at = now;
    bool exceeds = bucket->tokens < 1 || now < bucket->shut_until;
    if (exceeds && scenario->reaction == BLOCKS && now >= bucket->shut_until)
        bucket->shut_until = now + BLOCK_TIME;
    bucket->tokens -= !exceeds;
    ++*(exceeds ? &world->totals.over_limit : &world->totals.within_limit);
    return exceeds;
}

/* Whether the server is dead, or has stopped for now. It then behaves as if over its limit. */
static inline bool is_out_of_order(const struct world *world, unsigned op, unsigned host)
{
    const struct scenario *scenario = &world->scenario;
    return op == REGISTRY
               ? is_within(world, scenario->registry_stops_at, scenario->registry_stops_for)
               : op == BIG && ((scenario->has_strangers && host % 4 == 3) ||
                               is_within(world, scenario->big_stops_at, scenario->big_stops_for));
}

static inline bool is_dead(const struct world *world, unsigned op, unsigned host)
{
    const struct scenario *scenario = &world->scenario;
    return op == BIG ? scenario->big_is_dead || (host == 0 && scenario->big_has_dead_host)
                     : op > BIG && host == 0 && scenario->small_have_dead_host;
}

/* Writes the reply. False for none. */
static inline bool answer(struct world *world, const struct exchange *exchange, unsigned op,
                          unsigned host)
{
    static const char soa[22] = {[20] = 1};
    const struct scenario *scenario = &world->scenario;
    char wire[NAME_WIRE_MAX], zone[NAME_WIRE_MAX] = "";
    struct span text = exchange->question.name, domain = text,
                name = {wire, name_to_wire(text, wire)};
    while (span_has(name_parent(domain), '.'))
        domain = name_parent(domain);
    memcpy(zone, domain.data, domain.size);
    const struct world_name *own =
        zone[0] == 'd' ? &world->names[strtoul(zone + 1, NULL, 10)] : NULL;

    bool is_limited =
        (!exchange->over_tcp && exceeds_limit(world, op, host)) || is_out_of_order(world, op, host);
    enum reaction reaction = scenario->reaction != SLIPS    ? scenario->reaction
                             : world->totals.over_limit % 2 ? TRUNCATES
                                                            : DROPS;
    if ((is_limited && reaction != REFUSES && reaction != TRUNCATES) || is_dead(world, op, host) ||
        (op >= BIG && own && own->is_dead))
        return false;
    uint16_t failure = is_limited ? (reaction == REFUSES ? RCODE_REFUSED : FLAG_TC)
                       : op >= BIG && own && own->is_lame                  ? RCODE_REFUSED
                       : op == BIG && happens(world, scenario->big_errors) ? RCODE_SERVFAIL
                                                                           : 0;
    bool refers = op == ROOT ? text.size > 0
                             : op == REGISTRY && (own || (zone[0] == 'f' && scenario->address_ttl));
    message_begin(&world->reply, FLAG_QR | (failure || refers ? failure : FLAG_AA), name,
                  exchange->question.type);
    if (failure)
        return true;
    if (refers && op == ROOT)
        refer(world, "com", REGISTRY, 0);
    else if (refers)
        refer(world, zone, own ? own->op : BIG, own ? own->host : 0);
    else if (op == BIG && zone[0] == 'f' && exchange->question.type == TYPE_A)
        add_address(world, SECTION_ANSWER, BIG, (unsigned)strtoul(text.data + 2, NULL, 10));
    else
        add(world, SECTION_AUTHORITY, op == REGISTRY ? "com" : zone, TYPE_SOA,
            (struct span){soa, sizeof soa});
    return true;
}

static inline bool is_lost(struct world *world, const struct exchange *exchange, unsigned op)
{
    const struct scenario *scenario = &world->scenario;
    double own = op > BIG         ? scenario->small_loss
                 : op == BIG      ? scenario->big_loss
                 : op == REGISTRY ? scenario->registry_loss
                                  : 0;
    return exchange->over_tcp ? scenario->is_tcp_closed : happens(world, scenario->loss + own);
}

static inline void count_in(struct query_count *count, usec time, size_t *most)
{
    *count = (struct query_count){time, time == count->time ? count->queries + 1 : 1};
    *most = count->queries > *most ? count->queries : *most;
}

static inline int world_send(struct socket_pool *socket_pool, struct server *server,
                             struct exchange *exchange, bool *is_first)
{
    struct world *world = (struct world *)socket_pool;
    const struct scenario *scenario = &world->scenario;
    usec now = world->network.now;
    const uint8_t *end = (const uint8_t *)server->address.bytes + server->address.size;
    unsigned op = end[-3], host = end[-2] * 256U + end[-1];
    usec *opened_at = &address_of(world, op, host)->socket_opened_at;
    if ((*is_first |= now - *opened_at > 2 * SECOND))
        *opened_at = now;
    world->totals.queries++;
    world->totals.big_queries += op == BIG;
    count_in(&address_of(world, op, host)->burst, now, &world->totals.largest_burst);
    if (op == BIG && host == 1)
        count_in(&world->second, now / SECOND, &world->totals.busiest_second);
    if (op == BIG)
        count_in(&world->second_of_firm, now / SECOND, &world->totals.busiest_second_of_firm);

    bool is_cut_off =
        is_within(world, scenario->lapse_at, scenario->lapse_for) &&
        (!scenario->lapse_spares_old_sockets || *opened_at >= START + scenario->lapse_at);
    bool replies = !is_cut_off && !is_ipv6(server) && !is_lost(world, exchange, op) &&
                   answer(world, exchange, op, host);
    struct delivery *delivery = pool_take(&world->deliveries);
    delivery->exchange = exchange;
    delivery->size = replies ? world->reply.size : 0;
    if (replies)
        memcpy(delivery->bytes, world->reply.data, delivery->size);
    usec delay =
        world->delays[op] + (usec)random_below(&world->seed, (size_t)world->delays[op] / 10);
    timer_wheel_set(&world->timers, &delivery->wakeup,
                    now + (replies ? delay : world->network.timeout));
    return 0;
}

static inline bool world_has_room(struct socket_pool *socket_pool)
{
    return socket_pool;
}

static inline void world_flush(struct socket_pool *socket_pool, usec heard_until)
{
    (void)socket_pool, (void)heard_until;
}

static inline void world_destroy(struct socket_pool *socket_pool)
{
    pool_free(&((struct world *)socket_pool)->deliveries, NULL);
}

static inline struct socket_pool *open_world(struct network *network,
                                             const struct dns_settings *settings, size_t sockets,
                                             struct fault *fault)
{
    (void)settings, (void)sockets, (void)fault;
    return &CONTAINER_OF(network, struct world, network)->socket_pool;
}

/* As an event loop: sleeps until a reply comes or the pause is over. */
static inline void pass_time(struct world *world, usec pause)
{
    pause = usec_min(pause, timer_wheel_pause(&world->timers, world->network.now, pause));
    world->network.now += usec_max(pause + 50, world->scenario.turn_time);
    if (world->scenario.stall && happens(world, 0.01))
        world->network.now += (usec)random_below(&world->seed, (size_t)world->scenario.stall);
    timer_wheel_advance(&world->timers, world->network.now);
    for (struct wakeup *wakeup; (wakeup = wakeup_take(&world->timers.ready));) {
        struct delivery *delivery = (struct delivery *)wakeup;
        delivery->exchange->ended(
            delivery->exchange,
            &(struct exchange_result){delivery->size ? OUTCOME_REPLY : OUTCOME_TIMEOUT,
                                      .message = {delivery->bytes, delivery->size}});
        pool_give(&world->deliveries, delivery);
    }
}
