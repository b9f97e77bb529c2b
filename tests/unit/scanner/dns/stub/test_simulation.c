/* Over many seeds: no live name becomes an error, no outage is missed or invented, and the resolver
 * is kept busy without being overrun. SEEDS in the environment asks for more of them, and
 * SCENARIO picks some by a pattern. Some rules show their worth only in a few seeds of 100. */
#include <inttypes.h>

#include "bounds.h"

#define MS MILLISECOND
#define FOR_EVER (3600 * SECOND)

static const struct scenario {
    const char *name;
    struct model model;
} scenarios[] = {
    /* Queues */
    {"a_warm_resolver_with_a_small_socket_buffer",
     {100000, .distance = 30, .speed = 150000, .buffer = 200, .cached = 1}},
    {"a_warm_resolver_on_a_busy_machine",
     {100000, .stall = 3 * MS, .distance = 30, .speed = 150000, .buffer = 200, .cached = 1}},
    {"a_warm_resolver_on_our_own_core",
     {300000, .distance = 30, .speed = 500000, .shares_core = true, .cached = 1}},
    {"a_resolver_that_pauses",
     {300000, .pause = 150 * MS, .distance = 1000, .speed = 50000, .buffer = 200, .cached = 1}},
    {"a_socket_buffer_smaller_than_the_first_window",
     {100000, .distance = 30, .speed = 150000, .buffer = 40, .cached = 1}},
    {"a_fast_resolver_with_a_tiny_socket_buffer",
     {60000, .distance = 30, .speed = 600000, .buffer = 20, .cached = 0.8}},
    {"a_buffer_that_the_first_doubling_overflows",
     {20000, .distance = 30, .speed = 150000, .buffer = 120, .cached = 1}},
    {"a_cold_resolver_with_a_small_socket_buffer",
     {50000, .speed = 5000, .buffer = 200, .recursion = 100 * MS}},
    {"a_distant_resolver_without_limits", {300000, .distance = 50 * MS, .cached = 1}},
    {"a_distant_resolver_and_a_busy_machine",
     {100000, .timeout = 500 * MS, .stall = 40 * MS, .distance = 50 * MS, .cached = 1}},
    {"a_deep_queue", {20000, .distance = 10 * MS, .speed = 1000, .cached = 1}},
    {"a_queue_that_outlasts_the_timeout",
     {2000, .timeout = 500 * MS, .distance = 20 * MS, .speed = 200, .buffer = 200, .cached = 1}},
    {"a_list_that_trickles_and_then_floods",
     {30000, .trickle = 1000, .distance = 100, .speed = 10000, .buffer = 200, .cached = 1,
      .turns_at = 5 * SECOND,
      .then = &(struct model){.distance = 100, .speed = 10000, .buffer = 200, .cached = 1}}},
    {"a_resolver_that_slows_down",
     {60000, .timeout = 500 * MS, .distance = 50 * MS, .speed = 20000, .cached = 1,
      .turns_at = 2 * SECOND,
      .then = &(struct model){.distance = 50 * MS, .speed = 2000, .cached = 1}}},
    {"names_that_turn_slower",
     {100000, .speed = 10000, .recursion = 10 * MS, .turns_at = SECOND,
      .then = &(struct model){.speed = 10000, .recursion = 200 * MS}}},
    {"names_that_turn_far_slower",
     {40000, .speed = 7000, .recursion = 5 * MS, .turns_at = 2 * SECOND,
      .then = &(struct model){.speed = 7000, .recursion = 200 * MS}}},
    {"cached_answers_that_come_first",
     {30000, .distance = 70, .cached = 0.3, .recursion = 70 * MS}},
    {"cached_and_slow_answers",
     {200000, .distance = 100, .cached = 0.5, .recursion = 150 * MS, .slow = 0.03}},
    {"mostly_cached_answers",
     {200000, .distance = 100, .speed = 100000, .cached = 0.97, .recursion = 200 * MS}},
    {"recursions_that_outlast_the_timeout", {10000, .timeout = 300 * MS, .recursion = 300 * MS}},

    /* Limits */
    {"a_limiter_that_drops", {30000, .distance = 20 * MS, .rate = 2000}},
    {"a_limiter_that_drops_with_one_try", {30000, 1, .distance = 20 * MS, .rate = 2000}},
    {"a_limiter_that_drops_with_two_tries", {30000, 2, 300 * MS, .distance = 100, .rate = 2000}},
    {"a_high_limit",
     {150000, .timeout = 500 * MS, .distance = 20 * MS, .rate = 20000, .cached = 1}},
    {"a_high_limit_close_by",
     {60000, .timeout = 500 * MS, .distance = 100, .rate = 20000, .cached = 1}},
    {"a_short_scan_at_a_high_limit",
     {60000, .timeout = SECOND, .distance = 20 * MS, .rate = 20000, .cached = 0.5}},
    {"a_limiter_that_refuses",
     {2000, .distance = 100, .rate = 50, .refuses = true, .recursion = 30 * MS}},
    {"a_limiter_that_refuses_before_a_cache",
     {1000, .distance = 100, .rate = 50, .refuses = true, .cached = 1}},
    {"a_high_limit_that_refuses",
     {10000, .timeout = 500 * MS, .distance = 100, .rate = 1000, .refuses = true, .cached = 1}},
    /* A bucket that holds a second's worth, as dnsdist's does, hides the first overload. */
    {"a_limiter_that_allows_bursts",
     {2000, .distance = 100, .rate = 50, .burst = 50, .refuses = true, .recursion = 60 * MS}},
    {"a_limiter_that_allows_bursts_on_a_busy_machine",
     {2000, .stall = 50 * MS, .distance = 100, .rate = 50, .burst = 50, .refuses = true,
      .recursion = 60 * MS}},
    {"a_limiter_that_allows_bursts_and_drops",
     {20000, .distance = 20 * MS, .rate = 500, .burst = 500, .recursion = 60 * MS}},
    {"a_limiter_and_dead_names",
     {2000, .distance = 100, .rate = 50, .burst = 50, .refuses = true, .recursion = 60 * MS,
      .dead = 0.25}},
    {"a_very_low_limit", {2000, .distance = MS, .rate = 20, .refuses = true, .recursion = 30 * MS}},
    {"a_limit_that_is_raised",
     {60000, .distance = 20 * MS, .rate = 500, .turns_at = 5 * SECOND,
      .then = &(struct model){.distance = 20 * MS, .rate = 5000}}},
    {"a_limit_that_is_lifted",
     {100000, .distance = 20 * MS, .rate = 200, .turns_at = 5 * SECOND,
      .then = &(struct model){.distance = 20 * MS, .speed = 5000}}},
    {"a_limit_that_is_lifted_as_names_turn_slower",
     {40000, .rate = 700, .speed = 30000, .recursion = 10 * MS, .turns_at = SECOND,
      .then = &(struct model){.speed = 30000, .recursion = 200 * MS}}},
    {"a_long_scan_at_a_very_low_limit",
     {20000, .distance = 2 * MS, .rate = 25, .refuses = true, .recursion = 30 * MS}},
    {"a_long_scan_at_a_limit_with_one_try", {50000, 1, .distance = 20 * MS, .rate = 200}},
    {"a_long_scan_at_a_very_low_limit_with_one_try",
     {10000, 1, .distance = 2 * MS, .rate = 25, .refuses = true, .recursion = 30 * MS}},
    {"a_limit_on_recursions", {40000, .slots = 1000, .recursion = 300 * MS}},
    {"a_limit_on_recursions_with_two_tries", {40000, 2, .slots = 1000, .recursion = 300 * MS}},
    {"a_limit_on_recursions_that_turn_slower",
     {20000, .distance = 50 * MS, .slots = 200, .recursion = 300 * MS, .turns_at = 6 * SECOND,
      .then = &(struct model){.distance = 50 * MS, .slots = 200, .recursion = SECOND}}},
    {"a_limit_on_slow_recursions_that_gives_servfail",
     {40000, .slots = 1000, .servfails = true, .recursion = SECOND}},
    {"a_limit_on_recursions_that_gives_servfail",
     {40000, .slots = 1000, .servfails = true, .recursion = 300 * MS}},

    /* Dead names */
    {"some_dead_names_that_hold_slots",
     {10000, .slots = 1000, .recursion = 30 * MS, .dead = 0.05, .dead_holds = 17 * SECOND}},
    {"many_dead_names_that_hold_slots",
     {10000, .slots = 1000, .recursion = 30 * MS, .dead = 0.33, .dead_holds = 17 * SECOND}},
    {"dead_names_that_hold_every_slot_for_minutes",
     {5000, .slots = 1000, .recursion = 30 * MS, .dead = 0.1, .dead_holds = 120 * SECOND}},
    {"a_run_of_dead_names_that_hold_slots",
     {9000, .slots = 1000, .recursion = 30 * MS, .dead_from = 5000, .dead_until = 8000,
      .dead_holds = 17 * SECOND}},
    {"the_internet",
     {200000, .loss = 0.002, .speed = 20000, .buffer = 4000, .slots = 8000, .cached = 0.1,
      .recursion = 100 * MS, .slow = 0.05, .dead = 0.02, .dead_holds = 17 * SECOND}},
    {"a_run_of_silent_names_at_the_start",
     {6000, .recursion = 500 * MS, .dead_until = 5000, .dead_holds = FOR_EVER}},
    {"a_zone_that_dies", {21000, .recursion = 30 * MS, .dead_from = 1000, .dead_until = 20000}},

    /* Random loss */
    {"a_little_random_loss",
     {300000, 5, 500 * MS, .distance = 50 * MS, .loss = 0.005, .dead = 0.01,
      .dead_holds = FOR_EVER}},
    {"loss_at_the_edge_of_what_is_noticed", {100000, .distance = 50 * MS, .loss = 0.02}},
    {"random_loss_and_dead_names",
     {200000, .distance = 20 * MS, .loss = 0.03, .speed = 10000, .buffer = 2000,
      .recursion = 60 * MS, .dead = 0.05}},
    {"much_random_loss_and_dead_names", {20000, .distance = 50 * MS, .loss = 0.2, .dead = 0.1}},
    {"random_loss_and_dead_names_close_by",
     {20000, .distance = 100, .loss = 0.05, .cached = 1, .dead = 0.2}},
    {"a_run_of_dead_names_under_random_loss",
     {40000, .timeout = 500 * MS, .distance = 50 * MS, .loss = 0.05, .dead_from = 20000,
      .dead_until = 30000, .dead_holds = FOR_EVER}},
    {"a_run_of_dead_names_at_a_lossy_limiter",
     {40000, .timeout = 200 * MS, .distance = 80 * MS, .loss = 0.02, .rate = 1000,
      .dead_from = 20000, .dead_until = 30000, .dead_holds = FOR_EVER}},
    {"random_loss_and_many_dead_names",
     {20000, .timeout = 500 * MS, .distance = 50 * MS, .loss = 0.1, .dead = 0.2,
      .dead_holds = FOR_EVER}},
    {"random_loss_and_slow_answers", {20000, .loss = 0.3, .recursion = 1500 * MS}},
    {"much_random_loss", {50000, .distance = 50 * MS, .loss = 0.1}},
    {"a_third_of_all_datagrams_lost", {10000, .distance = 50 * MS, .loss = 0.33}},
    {"a_third_lost_with_one_try", {100000, 1, .distance = 50 * MS, .loss = 0.33}},
    {"half_of_all_datagrams_lost", {20000, .loss = 0.5, .recursion = 1500 * MS}},
    {"random_loss_with_too_few_queries_to_measure_it",
     {1000, .loss = 0.33, .recursion = 1500 * MS}},
    {"random_loss_that_gives_way_to_a_limit",
     {200000, .distance = 20 * MS, .loss = 0.33, .rate = 2000, .turns_at = 10 * SECOND,
      .then = &(struct model){.distance = 20 * MS, .rate = 2000}}},

    /* Outages */
    {"a_blip",
     {50000, .speed = 5000, .recursion = 30 * MS, .outage_from = 2 * SECOND,
      .outage_until = 2300 * MS}},
    {"an_upstream_that_lapses",
     {50000, .speed = 5000, .recursion = 30 * MS, .outage_from = 2 * SECOND,
      .outage_until = 4 * SECOND}},
    {"a_lapse_behind_a_limiter",
     {5000, .distance = 20 * MS, .rate = 200, .outage_from = 10 * SECOND,
      .outage_until = 15 * SECOND}},
    {"a_lapse_among_slow_and_dead_names",
     {250000, .speed = 5000, .cached = 0.1, .recursion = 100 * MS, .slow = 0.05, .dead = 0.02,
      .dead_holds = 17 * SECOND, .outage_from = 25 * SECOND, .outage_until = 35 * SECOND}},
    {"a_blip_among_slow_names",
     {200000, .speed = 5000, .cached = 0.1, .recursion = 100 * MS, .slow = 0.05,
      .outage_from = 20 * SECOND, .outage_until = 22 * SECOND}},
    {"an_upstream_that_goes_and_comes_back",
     {50000, .speed = 5000, .cached = 0.3, .recursion = 30 * MS, .dead = 0.01,
      .outage_from = 2 * SECOND, .outage_until = 25 * SECOND}},
    {"an_upstream_that_gives_servfail_for_a_while",
     {50000, 1, .speed = 5000, .servfails = true, .recursion = 30 * MS, .outage_from = 2 * SECOND,
      .outage_until = 10 * SECOND}},
    {"an_upstream_that_is_gone_from_the_start",
     {3, .cached = 0.3, .dead_until = 1, .outage_until = FOR_EVER}},
    {"an_upstream_that_is_lost_among_silent_names",
     {50000, .speed = 5000, .servfails = true, .recursion = 30 * MS, .dead = 0.05,
      .dead_holds = FOR_EVER, .outage_from = 5 * SECOND, .outage_until = FOR_EVER}},
    {"an_upstream_that_is_lost_behind_a_warm_cache",
     {20000, .speed = 5000, .servfails = true, .cached = 0.99, .outage_from = SECOND,
      .outage_until = FOR_EVER}},
};

static void check_scenario(void **state)
{
    const struct model *model = *state;
    struct bounds bounds = bounds_of(model);
    uint64_t seeds = 0;
    if (!span_to_number(span_of(getenv("SEEDS")), UINT32_MAX, &seeds))
        seeds = 3;
    uint64_t failures = 0;
    struct run worst = {0};
    double seconds = 0;
    for (uint64_t seed = 1; seed <= seeds; seed++) {
        struct run run = simulate(*model, seed);
        const char *breach = bounds_breach(&bounds, &run);
        if (breach)
            print_message("seed %" PRIu64 ": %s\n", seed, breach);
        failures += breach != NULL;
        seconds += run.seconds / (double)seeds;
        worst.seconds = fmax(worst.seconds, run.seconds);
        worst.queries_per_name = fmax(worst.queries_per_name, run.queries_per_name);
    }
    print_message("at worst %.2f s of %.2f, and %.3f queries a name of %.3f; %.2f s on average\n",
                  worst.seconds, bounds.seconds, worst.queries_per_name, bounds.queries_per_name,
                  seconds);
    assert_int_equal(failures, 0);
}

int main(void)
{
    struct CMUnitTest tests[COUNT_OF(scenarios)];
    for (size_t i = 0; i < COUNT_OF(scenarios); i++)
        tests[i] = (struct CMUnitTest){scenarios[i].name, check_scenario,
                                       .initial_state = (void *)&scenarios[i].model};
    cmocka_set_test_filter(getenv("SCENARIO"));
    return cmocka_run_group_tests(tests, NULL, NULL);
}
