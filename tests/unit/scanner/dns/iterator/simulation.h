/* Scans a list through the cache and the iterator, in the model of world.h. */
#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include "scanner/cache/cache.h"
#include "scanner/cache/store.h"
#include "world.h"

static inline void on_answer(struct waiter *waiter, const struct answer *answer)
{
    struct world_name *name = CONTAINER_OF(waiter, struct world_name, waiter);
    struct world *world = name->world;
    const struct scenario *scenario = &world->scenario;
    struct answer of_apex;
    if (name->must_climb && !answer->failed) {
        name->must_climb = false;
        if (!cache_get(world->cache, SPAN("d0.com"), TYPE_CAA, waiter, &of_apex))
            return;
        answer = &of_apex;
    }
    bool must_fail = name->is_dead || name->is_lame ||
                     (scenario->registry_stops_at == 0 && scenario->registry_stops_for > 0);
    bool may_fail = name->op == BIG && scenario->big_stops_for > 120 * SECOND;
    world->totals.rows++;
    world->totals.live_errors += answer->failed && !must_fail && !may_fail;
    world->totals.dead_answers += !answer->failed && must_fail;
    name->done_at = world->network.now - START;
    if (name->op != BIG)
        world->totals.small_done_at = name->done_at;
}

static inline void plan(struct world *world)
{
    const struct scenario *scenario = &world->scenario;
    for (size_t op = 0; op < FIRMS; op++)
        world->delays[op] =
            (10 + (usec)random_below(&world->seed, op <= BIG ? 60 : 250)) * MILLISECOND;
    for (size_t i = 0; i < scenario->names; i++) {
        struct world_name *name = &world->names[i];
        name->waiter = (struct waiter){.answered = on_answer, .row = i + 1};
        name->world = world;
        bool is_big = scenario->is_sorted
                          ? (double)i < scenario->big_share * (double)scenario->names
                          : happens(world, scenario->big_share);
        name->op =
            is_big ? BIG : FIRST_SMALL + (unsigned)random_below(&world->seed, FIRMS - FIRST_SMALL);
        name->host = is_big && scenario->big_hosts
                         ? (unsigned)random_below(&world->seed, scenario->big_hosts - 1)
                         : 0;
        if (is_big && scenario->has_strangers)
            name->host = (unsigned)(2 * i % BIG_HOSTS_MAX);
        bool is_left = is_big && !happens(world, scenario->big_keeps);
        name->is_lame = (is_left && scenario->big_is_lame) || happens(world, scenario->lame);
        name->is_dead = (is_big && scenario->big_is_dead) ||
                        (is_left && scenario->big_drops_zones) || happens(world, scenario->dead);
        bool is_in_zone = is_big && scenario->is_one_zone;
        name->must_climb = is_in_zone && i + 1 < scenario->names;
        snprintf(name->text, sizeof name->text, name->must_climb ? "h%u.d0.com" : "d%u.com",
                 (unsigned)(is_in_zone && !name->must_climb ? 0 : i));
    }
}

static inline void start_row(struct world *world, struct world_name *name)
{
    struct answer answer;
    if (cache_get(world->cache, span_of(name->text), TYPE_CAA, &name->waiter, &answer))
        on_answer(&name->waiter, &answer);
}

static inline void scan(struct world *world, struct client *client)
{
    struct totals *totals = &world->totals;
    size_t count = world->scenario.names, asked = 0, written = 0;
    size_t rows_per_turn = world->scenario.rows_per_turn ? world->scenario.rows_per_turn : count;
    while (totals->rows < count && client_check(client, &totals->fault)) {
        for (size_t i = 0;
             i < rows_per_turn && client->started && asked < count && client->backlog < 256; i++)
            start_row(world, &world->names[asked++]);
        if (asked - totals->rows > totals->most_rows_open)
            totals->most_rows_open = asked - totals->rows;
        usec pause = client_work(client);
        pass_time(world, client->started && asked < count && client->backlog < 256 ? 0 : pause);
        assert_true(world->network.now < START + 3600 * SECOND);
    }
    totals->time = world->network.now - START;
    while (written < count && world->names[written].done_at <= totals->time / 2)
        written++;
    totals->written_at_half_time = (double)written / (double)count;
}

static inline struct totals simulate(struct scenario scenario, uint64_t seed)
{
    static const char hints[] =
        ". NS a.\n. NS b.\na. A 127.0.0.0\nb. A 127.0.0.1\nb. AAAA fd00::1\n";
    int fd = memfd_create("hints", 0);
    assert_true(write(fd, hints, strlen(hints)) > 0);
    char *path = memory_printf("/proc/self/fd/%d", fd);
    struct dns_settings settings = {
        .iterative = {.wanted = true,
                      .root_hints = path,
                      .trust_anchor = "none",
                      .zone_rate = scenario.zone_rate > 0 ? scenario.zone_rate : 1000,
                      .operator_rate = scenario.operator_rate,
                      .server_wait = 120 * SECOND},
        .concurrency = 10000,
        .rate = scenario.rate,
        .timeout = 3 * SECOND,
        .outage_wait = 30 * SECOND,
        .tries = 4};
    struct world *world = memory_new(1, sizeof *world);
    world->socket_pool = (struct socket_pool){.has_room = world_has_room,
                                              .send = world_send,
                                              .flush = world_flush,
                                              .destroy = world_destroy};
    world->network = (struct network){.timeout = settings.timeout, .now = START};
    world->scenario = scenario;
    world->seed = seed * 0x9E3779B97F4A7C15U;
    world->deliveries.size = sizeof(struct delivery);
    timer_wheel_init(&world->timers, START);
    plan(world);

    struct dns_stats stats = {0};
    struct client *client = iterator_create(&world->network, &settings, open_world, &stats,
                                            &(struct logger){0}, &(struct fault){0});
    assert_non_null(client);
    world->cache = cache_create(client, (struct cache_settings){.size = STORE_SIZE_MIN},
                                &(struct cache_stats){0}, NULL);
    scan(world, client);
    client_destroy(client);
    cache_destroy(world->cache);
    struct totals totals = world->totals;
    assert_int_equal(stats.packets, totals.queries);
    dns_stats_free(&stats);
    reply_parser_free(&world->network.parser);
    buffer_free(&world->reply);
    free(world);
    free(path);
    close(fd);
    return totals;
}
