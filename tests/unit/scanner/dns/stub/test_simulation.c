/* Over many seeds: no live name becomes an error, no outage is missed or invented, and the resolver
 * is kept busy without being overrun. SEEDS in the environment asks for more of them. */
#include <stdio.h>

#include "simulation.h"

#define MS MILLISECOND
#define FOR_EVER (3600 * SECOND)

/* `seconds` and `queries` (for each name) are bounds for every seed. They leave room above what
 * the model's limits allow at best, which the comment gives. */
static const struct scenario {
    const char *name;
    struct model model;
    double seconds, queries;
    bool gives_up;
} scenarios[] = {
    /* 0.67 s */
    {"a_warm_resolver_with_a_small_socket_buffer",
     {100000, .distance = 30, .speed = 150000, .buffer = 200, .cached = 1},
     0.8,
     1.01,
     false},
    {"a_socket_buffer_smaller_than_the_first_window",
     {100000, .distance = 30, .speed = 150000, .buffer = 40, .cached = 1},
     6,
     1.1,
     false},
    /* 10 s */
    {"a_cold_resolver_with_a_small_socket_buffer",
     {50000, .speed = 5000, .buffer = 200, .recursion = 100 * MS},
     18,
     1.1,
     false},
    /* 1.5 s */
    {"a_distant_resolver_without_limits",
     {300000, .distance = 50 * MS, .cached = 1},
     2.6,
     1,
     false},
    /* 15 s */
    {"a_limiter_that_drops", {30000, .distance = 20 * MS, .rate = 2000}, 21, 1.2, false},
    {"a_limiter_that_drops_with_one_try",
     {30000, 1, .distance = 20 * MS, .rate = 2000},
     30,
     1.2,
     false},
    {"a_limiter_that_drops_with_two_tries",
     {30000, 2, 300 * MS, .distance = 100, .rate = 2000},
     21,
     1.2,
     false},
    /* 40 s */
    {"a_limiter_that_refuses",
     {2000, .distance = 100, .rate = 50, .refuses = true, .recursion = 30 * MS},
     60,
     1.4,
     false},
    {"a_limiter_that_refuses_before_a_cache",
     {2000, .distance = 100, .rate = 50, .refuses = true, .cached = 1},
     60,
     1.4,
     false},
    /* A bucket that holds a second's worth, as dnsdist's does, hides the first overload. */
    {"a_limiter_that_allows_bursts",
     {2000, .distance = 100, .rate = 50, .burst = 50, .refuses = true, .recursion = 60 * MS},
     50,
     1.2,
     false},
    {"a_limiter_that_allows_bursts_on_a_busy_machine",
     {2000, .stall = 50 * MS, .distance = 100, .rate = 50, .burst = 50, .refuses = true,
      .recursion = 60 * MS},
     50,
     1.2,
     false},
    {"a_limiter_that_allows_bursts_and_drops",
     {20000, .distance = 20 * MS, .rate = 500, .burst = 500, .recursion = 60 * MS},
     50,
     1.3,
     false},
    /* 80 s, and 2 queries for each name. */
    {"a_limiter_and_dead_names",
     {2000, .distance = 100, .rate = 50, .burst = 50, .refuses = true, .recursion = 60 * MS,
      .dead = 0.25},
     150,
     3.4,
     false},
    /* 100 s. The rate comes to rest so near the limit that only canaries are refused. */
    {"a_very_low_limit",
     {2000, .distance = 2 * MS, .rate = 20, .refuses = true, .recursion = 30 * MS},
     120,
     1.3,
     false},
    /* 20 s. Its queue would hold far more than a timeout's worth. */
    {"a_deep_queue", {20000, .distance = 10 * MS, .speed = 1000, .cached = 1}, 22, 1.01, false},
    /* 12 s */
    {"a_limit_on_recursions", {40000, .slots = 1000, .recursion = 300 * MS}, 30, 1.2, false},
    {"a_limit_on_recursions_that_gives_servfail",
     {40000, .slots = 1000, .servfails = true, .recursion = 300 * MS},
     30,
     1.2,
     false},
    /* Each try of a dead name holds a slot for 17 s: 34 s, and 227 s. */
    {"some_dead_names_that_hold_slots",
     {10000, .slots = 1000, .recursion = 30 * MS, .dead = 0.05, .dead_holds = 17 * SECOND},
     150,
     2,
     false},
    {"many_dead_names_that_hold_slots",
     {10000, .slots = 1000, .recursion = 30 * MS, .dead = 0.33, .dead_holds = 17 * SECOND},
     700,
     5,
     false},
    {"dead_names_that_hold_every_slot_for_minutes",
     {5000, .slots = 1000, .recursion = 30 * MS, .dead = 0.1, .dead_holds = 120 * SECOND},
     700,
     2.5,
     false},
    {"cached_and_slow_answers",
     {200000, .distance = 100, .cached = 0.5, .recursion = 150 * MS, .slow = 0.03},
     30,
     1.03,
     false},
    {"mostly_cached_answers",
     {200000, .distance = 100, .speed = 100000, .cached = 0.97, .recursion = 200 * MS},
     15,
     1.03,
     false},
    {"the_internet",
     {200000, .loss = 0.002, .speed = 20000, .buffer = 4000, .slots = 8000, .cached = 0.1,
      .recursion = 100 * MS, .slow = 0.05, .dead = 0.02, .dead_holds = 17 * SECOND},
     150,
     1.3,
     false},
    {"a_run_of_silent_names_at_the_start",
     {6000, .recursion = 500 * MS, .dead_until = 5000, .dead_holds = FOR_EVER},
     45,
     3.6,
     false},
    {"a_zone_that_dies",
     {21000, .recursion = 30 * MS, .dead_from = 1000, .dead_until = 20000},
     20,
     4.8,
     false},
    {"a_little_random_loss",
     {300000, 5, 500 * MS, .distance = 50 * MS, .loss = 0.005, .dead = 0.01,
      .dead_holds = FOR_EVER},
     9,
     1.07,
     false},
    /* 25 s */
    {"random_loss_and_dead_names",
     {200000, .distance = 20 * MS, .loss = 0.03, .speed = 10000, .buffer = 2000,
      .recursion = 60 * MS, .dead = 0.05},
     120,
     1.4,
     false},
    {"much_random_loss_and_dead_names",
     {20000, .distance = 50 * MS, .loss = 0.2, .dead = 0.1},
     200,
     2.8,
     false},
    {"much_random_loss", {50000, .distance = 50 * MS, .loss = 0.1}, 60, 1.2, false},
    {"a_third_of_all_datagrams_lost", {10000, .distance = 50 * MS, .loss = 0.33}, 80, 1.7, false},
    {"recursions_that_outlast_the_timeout",
     {10000, .timeout = 300 * MS, .recursion = 300 * MS},
     200,
     1.7,
     false},
    {"an_upstream_that_lapses",
     {20000, .speed = 5000, .recursion = 30 * MS, .outage_from = SECOND,
      .outage_until = 3 * SECOND},
     20,
     1.3,
     false},
    {"an_upstream_that_goes_and_comes_back",
     {20000, .speed = 5000, .cached = 0.3, .recursion = 30 * MS, .dead = 0.01,
      .outage_from = SECOND, .outage_until = 25 * SECOND},
     50,
     1.5,
     false},
    {"an_upstream_that_gives_servfail_for_a_while",
     {20000, 1, .speed = 5000, .servfails = true, .recursion = 30 * MS, .outage_from = SECOND,
      .outage_until = 10 * SECOND},
     25,
     1.5,
     false},
    {"an_upstream_that_is_gone_from_the_start",
     {3, .cached = 0.3, .dead_until = 1, .outage_until = FOR_EVER},
     45,
     10,
     true},
    {"an_upstream_that_is_lost_among_silent_names",
     {50000, .speed = 5000, .servfails = true, .recursion = 30 * MS, .dead = 0.05,
      .dead_holds = FOR_EVER, .outage_from = 5 * SECOND, .outage_until = FOR_EVER},
     50,
     1.1,
     true},
    {"an_upstream_that_is_lost_behind_a_warm_cache",
     {20000, .speed = 5000, .servfails = true, .cached = 0.99, .outage_from = SECOND,
      .outage_until = FOR_EVER},
     45,
     1.1,
     true},
};

static void check_scenario(void **state)
{
    const struct scenario *scenario = *state;
    const struct model *model = &scenario->model;
    uint64_t seeds = 0;
    if (!span_to_number(span_of(getenv("SEEDS")), UINT32_MAX, &seeds))
        seeds = 10;
    struct run worst = {0};
    for (uint64_t seed = 1; seed <= seeds; seed++) {
        struct run run = simulate(*model, seed);
        assert_int_equal(run.gave_up, scenario->gives_up);
        worst.live_errors += run.live_errors + run.dead_answers;
        worst.times_set_aside += run.times_set_aside;
        worst.seconds = fmax(worst.seconds, run.seconds);
        worst.queries_per_name = fmax(worst.queries_per_name, run.queries_per_name);
        worst.canaries_per_name = fmax(worst.canaries_per_name, run.canaries_per_name);
    }
    print_message("at worst %.2f s, and for each name %.3f queries and %.3f probes\n",
                  worst.seconds, worst.queries_per_name, worst.canaries_per_name);
    assert_int_equal(worst.live_errors, 0);
    if (!model->outage_until && !(model->slots && model->dead_holds))
        assert_int_equal(worst.times_set_aside, 0);
    assert_true(worst.seconds <= scenario->seconds);
    assert_true(worst.queries_per_name <= scenario->queries);
}

int main(void)
{
    struct CMUnitTest tests[COUNT_OF(scenarios)];
    for (size_t i = 0; i < COUNT_OF(scenarios); i++)
        tests[i] = (struct CMUnitTest){scenarios[i].name, check_scenario,
                                       .initial_state = (void *)&scenarios[i]};

    return cmocka_run_group_tests(tests, NULL, NULL);
}
