/* The pacer against a simulated resolver, in steps of a simulated millisecond. */
#include <stdlib.h>

#include "parsers/base/memory.h"
#include "scanner/dns/control/pacer.h"
#include "unit.h"

enum { CEILING = 10000, STEPS = 20000, TIMEOUT_STEPS = 1000 };

struct world {
    size_t first_delay; /* For the first second, if it is not 0. */
    size_t delay;       /* In steps. */
    double rate;        /* The resolver's limit on queries a step, or 0; */
    size_t slots;       /* and on queries under way. */
    bool queues;        /* Whether queries over the rate wait, rather than being dropped. */
    bool refuses;       /* Whether it says so at once, rather than staying silent. */
    size_t dead;        /* In a thousand names. */
    size_t lost;        /* In a thousand queries. */
    double answered;    /* The outcome, for each second. */
    double dropped;
};

struct simulated {
    struct pace_ticket ticket;
    struct link link;
    usec due;
    bool retry;
    bool dead;
};

struct simulation {
    struct world *world;
    struct pacer pacer;
    struct list spare, served, unserved;
    size_t retries;
    double tokens;
    usec busy_until;
    uint64_t seed;
};

static void end_due(struct simulation *s, struct list *list, usec now)
{
    for (struct link *link; (link = list_first(list));) {
        struct simulated *query = CONTAINER_OF(link, struct simulated, link);
        if (now < query->due)
            break;
        pacer_ended(&s->pacer, &query->ticket, query->retry, list == &s->served, now);
        s->world->answered += list == &s->served;
        s->retries += list != &s->served && !query->dead;
        list_remove(list, link);
        list_append(&s->spare, link);
    }
}

static void send_one(struct simulation *s, usec now)
{
    struct world *world = s->world;
    struct simulated *query = CONTAINER_OF(list_take(&s->spare), struct simulated, link);
    query->retry = s->retries > 0;
    query->dead = !query->retry && random_below(&s->seed, 1000) < world->dead;
    s->retries -= query->retry;
    pacer_sent(&s->pacer, &query->ticket, query->retry, now);
    bool dropped = (world->rate > 0 && !world->queues && s->tokens < 1) ||
                   (world->slots && s->served.count >= world->slots);
    bool lost = random_below(&s->seed, 1000) < world->lost;
    s->tokens -= !dropped;
    s->busy_until = world->queues ? usec_max(s->busy_until, now) + (usec)(1000 / world->rate) : now;
    bool early = world->first_delay && now - s->pacer.started_at < SECOND;
    query->due = s->busy_until + (usec)(early ? world->first_delay : world->delay) * MILLISECOND;
    dropped |= query->due - now > TIMEOUT_STEPS * MILLISECOND;
    world->dropped += dropped;
    bool served = !dropped && !lost && !query->dead;
    query->due = served ? query->due : now + (world->refuses ? 1 : TIMEOUT_STEPS) * MILLISECOND;
    list_append(served ? &s->served : &s->unserved, &query->link);
}

static struct world simulate(struct world world)
{
    struct simulated *queries = memory_new(CEILING, sizeof *queries);
    struct simulation s = {.world = &world, .seed = 1};
    list_init(&s.spare);
    list_init(&s.served);
    list_init(&s.unserved);
    for (size_t i = 0; i < CEILING; i++)
        list_append(&s.spare, &queries[i].link);
    pacer_init(&s.pacer, CEILING, 1000 * SECOND);
    for (usec step = 0; step < STEPS; step++) {
        usec now = 1000 * SECOND + step * MILLISECOND;
        end_due(&s, &s.served, now);
        end_due(&s, &s.unserved, now);
        s.tokens = fmin(s.tokens + world.rate, 1 + 20 * world.rate);
        pacer_tick(&s.pacer, now, now);
        while (s.spare.count > 0 && pacer_admits(&s.pacer))
            send_one(&s, now);
    }
    free(queries);
    world.answered *= 1000.0 / STEPS;
    world.dropped *= 1000.0 / STEPS;
    return world;
}

static void expect(struct world world, double capacity, double least_use)
{
    world = simulate(world);
    if (world.answered < least_use * capacity || world.dropped > 0.25 * world.answered)
        fail_msg("%.0f answered and %.0f dropped a second, of %.0f", world.answered, world.dropped,
                 capacity);
}

TEST(a_resolver_without_limit_gets_all_that_the_ceiling_allows)
{
    expect((struct world){.delay = 50}, CEILING / 0.05, 0.9);
}

TEST(a_rate_limit_is_found)
{
    expect((struct world){.delay = 20, .rate = 0.2}, 200, 0.7);
    expect((struct world){.delay = 20, .rate = 2}, 2000, 0.7);
    expect((struct world){.delay = 1, .rate = 2}, 2000, 0.7);
    expect((struct world){.delay = 100, .rate = 20}, 20000, 0.7);
    expect((struct world){.delay = 1, .rate = 1, .refuses = true}, 1000, 0.7);
    expect((struct world){.delay = 20, .rate = 5, .refuses = true}, 5000, 0.7);
}

TEST(a_limit_on_queries_under_way_is_found)
{
    expect((struct world){.delay = 100, .slots = 500}, 5000, 0.7);
}

TEST(a_deep_queue_is_not_filled_until_answers_come_too_late)
{
    struct world world = simulate((struct world){.delay = 10, .rate = 2, .queues = true});
    assert_true(world.answered > 1900 && world.dropped == 0);
}

TEST(answers_that_turn_slow_are_not_taken_for_a_queue)
{
    /* While it is fast, the rate limit keeps the window small. */
    expect((struct world){.first_delay = 1, .delay = 200, .rate = 5}, 5000, 0.5);
}

TEST(dead_names_and_random_loss_do_not_slow_it)
{
    /* An unanswered query holds its place under the ceiling for the whole timeout. */
    expect((struct world){.delay = 50, .dead = 10, .lost = 5},
           0.985 * CEILING / (0.985 * 0.05 + 0.015), 0.85);
    expect((struct world){.delay = 50, .dead = 300}, 0.7 * CEILING / (0.7 * 0.05 + 0.3), 0.7);
    expect((struct world){.delay = 50, .lost = 50}, 0.95 * CEILING / (0.95 * 0.05 + 0.05), 0.7);
    expect((struct world){.delay = 20, .lost = 100}, 0.9 * CEILING / (0.9 * 0.02 + 0.1), 0.7);
}

TEST(a_limit_is_found_among_dead_names)
{
    expect((struct world){.delay = 20, .rate = 5, .dead = 200}, 0.8 * 5000, 0.7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_resolver_without_limit_gets_all_that_the_ceiling_allows),
        cmocka_unit_test(a_rate_limit_is_found),
        cmocka_unit_test(a_limit_on_queries_under_way_is_found),
        cmocka_unit_test(a_deep_queue_is_not_filled_until_answers_come_too_late),
        cmocka_unit_test(answers_that_turn_slow_are_not_taken_for_a_queue),
        cmocka_unit_test(dead_names_and_random_loss_do_not_slow_it),
        cmocka_unit_test(a_limit_is_found_among_dead_names),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
