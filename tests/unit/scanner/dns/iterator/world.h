/* A model of the internet in the place of the iterator's sockets, on a fake clock.
 *
 * The root delegates com. There, dN.com is the zone of name N, and lies at one big operator or at
 * one of many small ones. Server H of operator F is nsH.fF.com, at 127.F.H or fd00::F:H. */
#pragma once

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "parsers/base/memory.h"
#include "parsers/base/pool.h"
#include "parsers/dns/message.h"
#include "scanner/dns/iterator/iterator.h"
#include "unit.h"

enum {
    ROOT,
    REGISTRY,
    BIG,
    FIRST_SMALL,
    FIRMS = FIRST_SMALL + 100,
    HOSTS = 200,
    NAMES_MAX = 40000
};

#define START (1000 * SECOND)
#define BLOCK_TIME (30 * SECOND)

enum reaction { DROPS, REFUSES, TRUNCATES, BLOCKS, SHUTS_FOR_THE_SECOND };

struct scenario {
    size_t names;
    double big_share;   /* Of the names. */
    bool is_sorted;     /* Those come first. */
    bool is_one_zone;   /* They are all hosts in d0.com. */
    unsigned big_hosts; /* A zone has two of them. 2 unless it is given. */
    double limit;       /* Queries a second, of the big operator or else of the registry. */
    bool limits_registry, limits_each_address;
    enum reaction reaction;
    double lame, dead; /* Shares of all zones, which their servers refuse or ignore. */
    double big_keeps;  /* The share of its zones that are not lame or dead, if these say so. */
    bool big_is_lame, big_drops_zones, big_is_dead, big_has_dead_host, small_have_dead_host;
    double loss;
    bool has_dead_ipv6;
    usec big_stops_at, big_stops_for; /* From the start. */
    usec lapse_at, lapse_for;
    bool lapse_spares_old_sockets; /* As when a NAT's table is full. */
    double rate;
    usec stall; /* A busy machine holds the client up for as long as this, every 100 turns or so. */
};

struct world_name {
    struct query query;
    char text[24];
    unsigned op, host; /* Its zone's servers are that host and the next. */
    bool is_lame, is_dead;
};

struct bucket {
    double tokens;
    usec filled_at, shut_until;
};

/* The queries that an address has got at one time, or within one second. */
struct spell {
    usec time;
    size_t queries;
};

struct tally {
    size_t rows, live_errors, dead_answers;
    size_t queries, big_queries, within_limit, over_limit, busiest_second, largest_burst;
    usec time, small_done_at;
    bool gave_up;
};

struct world {
    struct socket_pool socket_pool;
    struct network network;
    struct scenario scenario;
    uint64_t seed;
    struct timer_wheel timers;
    struct pool parcels;
    struct buffer reply;
    struct world_name names[NAMES_MAX];
    usec delays[FIRMS], socket_opened_at[FIRMS][HOSTS];
    struct bucket buckets[HOSTS];
    struct spell second, bursts[FIRMS][HOSTS];
    struct tally tally;
};

/* A reply on its way, or without one the timeout. */
struct parcel {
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

static inline void add(struct world *world, enum dns_section_id section, const char *owner,
                       uint16_t type, struct span rdata)
{
    char wire[NAME_WIRE_MAX];
    message_add(&world->reply, section, (struct span){wire, name_to_wire(span_of(owner), wire)},
                &(struct dns_message){.bytes = rdata},
                &(struct dns_record){.type = type, .ttl = 86400, .rdata = rdata});
}

static inline void refer(struct world *world, const char *zone, unsigned op, unsigned first)
{
    for (unsigned i = 0; i < 4; i++) {
        char host[32], wire[NAME_WIRE_MAX];
        unsigned number = first + i % 2;
        snprintf(host, sizeof host, "ns%u.f%u.com", number, op);
        char ipv4[] = {127, 0, (char)op, (char)number},
             ipv6[16] = {(char)0xfd, [14] = (char)op, (char)number};
        if (i < 2)
            add(world, SECTION_AUTHORITY, zone, TYPE_NS,
                (struct span){wire, name_to_wire(span_of(host), wire)});
        if (i >= 2)
            add(world, SECTION_ADDITIONAL, host, TYPE_A, (struct span){ipv4, sizeof ipv4});
        if (i >= 2 && world->scenario.has_dead_ipv6)
            add(world, SECTION_ADDITIONAL, host, TYPE_AAAA, (struct span){ipv6, sizeof ipv6});
    }
}

static inline bool exceeds_limit(struct world *world, unsigned op, unsigned host)
{
    const struct scenario *scenario = &world->scenario;
    struct bucket *bucket = &world->buckets[scenario->limits_each_address ? host : 0];
    usec now = world->network.now;
    if (scenario->limit == 0 || op != (scenario->limits_registry ? REGISTRY : BIG))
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
    ++*(exceeds ? &world->tally.over_limit : &world->tally.within_limit);
    return exceeds;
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

    bool is_limited = !exchange->over_tcp && exceeds_limit(world, op, host);
    if ((is_limited && scenario->reaction != REFUSES && scenario->reaction != TRUNCATES) ||
        (host == 0 && op >= BIG &&
         (op == BIG ? scenario->big_has_dead_host : scenario->small_have_dead_host)) ||
        (op == BIG && (scenario->big_is_dead ||
                       is_within(world, scenario->big_stops_at, scenario->big_stops_for))) ||
        (op >= BIG && own && own->is_dead))
        return false;
    bool is_refused = is_limited ? scenario->reaction == REFUSES : op >= BIG && own && own->is_lame;
    bool refers = op == ROOT ? text.size > 0 : op == REGISTRY && own;
    message_begin(&world->reply,
                  FLAG_QR | (is_refused   ? RCODE_REFUSED
                             : is_limited ? FLAG_TC
                             : refers     ? 0
                                          : FLAG_AA),
                  name, exchange->question.type);
    if (is_refused || is_limited)
        return true;
    if (refers)
        refer(world, op == ROOT ? "com" : zone, op == ROOT ? REGISTRY : own->op,
              op == ROOT ? 0 : own->host);
    else
        add(world, SECTION_AUTHORITY, op == REGISTRY ? "com" : zone, TYPE_SOA,
            (struct span){soa, sizeof soa});
    return true;
}

static inline void count_in(struct spell *spell, usec time, size_t *most)
{
    *spell = (struct spell){time, time == spell->time ? spell->queries + 1 : 1};
    *most = spell->queries > *most ? spell->queries : *most;
}

static inline int world_send(struct socket_pool *socket_pool, struct server *server,
                             struct exchange *exchange, bool *is_first)
{
    struct world *world = (struct world *)socket_pool;
    const struct scenario *scenario = &world->scenario;
    usec now = world->network.now;
    unsigned op = server->address.bytes[server->address.size - 2],
             host = server->address.bytes[server->address.size - 1];
    usec *opened_at = &world->socket_opened_at[op][host];
    if ((*is_first |= now - *opened_at > 2 * SECOND))
        *opened_at = now;
    world->tally.queries++;
    world->tally.big_queries += op == BIG;
    count_in(&world->bursts[op][host], now, &world->tally.largest_burst);
    if (op == BIG && host == 1)
        count_in(&world->second, now / SECOND, &world->tally.busiest_second);

    bool is_cut_off =
        is_within(world, scenario->lapse_at, scenario->lapse_for) &&
        (!scenario->lapse_spares_old_sockets || *opened_at >= START + scenario->lapse_at);
    bool replies = !is_cut_off && !is_ipv6(server) &&
                   !happens(world, exchange->over_tcp ? 0 : scenario->loss) &&
                   answer(world, exchange, op, host);
    struct parcel *parcel = pool_take(&world->parcels);
    parcel->exchange = exchange;
    parcel->size = replies ? world->reply.size : 0;
    if (replies)
        memcpy(parcel->bytes, world->reply.data, parcel->size);
    usec delay =
        world->delays[op] + (usec)random_below(&world->seed, (size_t)world->delays[op] / 10);
    timer_wheel_set(&world->timers, &parcel->wakeup,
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
    pool_free(&((struct world *)socket_pool)->parcels, NULL);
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
    world->network.now +=
        usec_min(pause, timer_wheel_pause(&world->timers, world->network.now, pause)) + 50;
    if (world->scenario.stall && happens(world, 0.01))
        world->network.now += (usec)random_below(&world->seed, (size_t)world->scenario.stall);
    timer_wheel_advance(&world->timers, world->network.now);
    for (struct wakeup *wakeup; (wakeup = wakeup_take(&world->timers.ready));) {
        struct parcel *parcel = (struct parcel *)wakeup;
        parcel->exchange->ended(
            parcel->exchange,
            &(struct exchange_result){parcel->size ? OUTCOME_REPLY : OUTCOME_TIMEOUT,
                                      .message = {parcel->bytes, parcel->size}});
        pool_give(&world->parcels, parcel);
    }
}

static inline void on_answer(void *context, struct query *query, const struct answer *answer)
{
    struct world *world = context;
    const struct world_name *name = (struct world_name *)query;
    bool is_dead = name->is_dead || name->is_lame;
    bool may_fail = name->op == BIG && world->scenario.big_stops_for > 120 * SECOND;
    world->tally.rows++;
    world->tally.live_errors += answer->failed && !is_dead && !may_fail;
    world->tally.dead_answers += !answer->failed && is_dead;
    if (name->op != BIG)
        world->tally.small_done_at = world->network.now - START;
}

static inline void plan(struct world *world)
{
    const struct scenario *scenario = &world->scenario;
    for (size_t op = 0; op < FIRMS; op++)
        world->delays[op] =
            (10 + (usec)random_below(&world->seed, op <= BIG ? 60 : 250)) * MILLISECOND;
    for (size_t i = 0; i < scenario->names; i++) {
        struct world_name *name = &world->names[i];
        name->query.row = i + 1;
        bool is_big = scenario->is_sorted
                          ? (double)i < scenario->big_share * (double)scenario->names
                          : happens(world, scenario->big_share);
        name->op =
            is_big ? BIG : FIRST_SMALL + (unsigned)random_below(&world->seed, FIRMS - FIRST_SMALL);
        name->host = is_big && scenario->big_hosts
                         ? (unsigned)random_below(&world->seed, scenario->big_hosts - 1)
                         : 0;
        bool is_left = is_big && !happens(world, scenario->big_keeps);
        name->is_lame = (is_left && scenario->big_is_lame) || happens(world, scenario->lame);
        name->is_dead = (is_big && scenario->big_is_dead) ||
                        (is_left && scenario->big_drops_zones) || happens(world, scenario->dead);
        snprintf(name->text, sizeof name->text,
                 is_big && scenario->is_one_zone ? "h%u.d0.com" : "d%u.com", (unsigned)i);
    }
}

static inline void scan(struct world *world, struct client *client)
{
    struct tally *tally = &world->tally;
    client_listen(client, on_answer, world);
    for (size_t asked = 0; tally->rows < world->scenario.names && !tally->gave_up;) {
        for (; client->started && asked < world->scenario.names && client->backlog < 256; asked++)
            client_ask(client, &world->names[asked].query, span_of(world->names[asked].text),
                       TYPE_CAA);
        usec pause = client_work(client);
        pass_time(world, client->started && asked < world->scenario.names && client->backlog < 256
                             ? 0
                             : pause);
        tally->gave_up = !client_check(client, &(struct fault){0});
        assert_true(world->network.now < START + 3600 * SECOND);
    }
    tally->time = world->network.now - START;
}

static inline struct tally simulate(struct scenario scenario, uint64_t seed)
{
    static const char hints[] =
        ". NS a.\n. NS b.\na. A 127.0.0.0\nb. A 127.0.0.1\nb. AAAA fd00::1\n";
    int fd = memfd_create("hints", 0);
    assert_true(write(fd, hints, strlen(hints)) > 0);
    char *path = memory_printf("/proc/self/fd/%d", fd);
    struct dns_settings settings = {
        .iterative = {true, path, "none", .zone_rate = 1000, .server_wait = 120 * SECOND},
        .concurrency = 10000,
        .rate = scenario.rate,
        .timeout = 3 * SECOND,
        .outage_wait = 30 * SECOND,
        .tries = 4};
    struct world *world = memory_new(1, sizeof *world);
    world->socket_pool =
        (struct socket_pool){world_has_room, world_send, world_flush, world_destroy};
    world->network = (struct network){.timeout = settings.timeout, .now = START};
    world->scenario = scenario;
    world->seed = seed * 0x9E3779B97F4A7C15U;
    world->parcels.size = sizeof(struct parcel);
    timer_wheel_init(&world->timers, START);
    plan(world);

    struct dns_stats stats = {0};
    struct client *client = iterator_create(&world->network, &settings, open_world, &stats,
                                            &(struct logger){0}, &(struct fault){0});
    assert_non_null(client);
    scan(world, client);
    client_destroy(client);
    struct tally tally = world->tally;
    assert_int_equal(stats.packets, tally.queries);
    dns_stats_free(&stats);
    reply_parser_free(&world->network.parser);
    buffer_free(&world->reply);
    free(world);
    free(path);
    close(fd);
    return tally;
}
