/* The iterator among servers that limit, block and die. Each scenario runs with 2 seeds, or as many
 * as SEEDS says. SCENARIO picks some by a pattern, and prints their worst statistics. */
#include "simulation.h"

/* What a scenario allows. A bound of 0 is none. */
struct bounds {
    double seconds;
    double small_seconds; /* Until the last name of a small operator. */
    double big_queries;
    double queries_a_name;
    double second_at_firm; /* Queries at all addresses of the big operator. */
    double rows_open;      /* Begun and not ended, at any one time. */
    bool is_steady;        /* Rows can be written in order all along. */
    const char *fault;     /* Words of the message that ends the job. */
};

struct trial {
    const char *name;
    struct scenario scenario;
    struct bounds bounds;
};

/* A dead name takes a timeout after its tries. The ramp from 100 a second takes a few seconds. */
#define SLACK 12.0

#define SOCKET_BUFFER 200.0 /* Queries, by Linux's default. */

/* Half of a limit is to be used, by these names and by those that must be asked twice. */
#define AT_LIMIT(names, limit) (2.0 * (names) / (limit) + SLACK)

/* Half of the ceiling of two addresses is to be used, once two cuts have been tried in vain. */
#define AT_LOSS(names, loss) ((names) / (1 - (loss)) / 1000 + 3 * SLACK)

// clang-format off
static const struct trial trials[] = {
    {"a_healthy_internet_costs_two_queries_a_name",
     {.names = 10000, .big_share = 0.3},
     {.seconds = SLACK, .queries_a_name = 2.02}},
    {"a_busy_machine_makes_up_for_lost_time_without_a_burst",
     {.names = 40000, .stall = 50 * MILLISECOND},
     {.seconds = SLACK, .queries_a_name = 2.02}},
    {"a_slow_machine_ends_old_rows_before_it_begins_new_ones",
     {.names = 40000, .turn_time = 20 * MILLISECOND, .rows_per_turn = 100},
     {.seconds = 2 * SLACK, .rows_open = 100 * 100}}, /* Two seconds of the list. */
    {"no_address_gets_more_than_its_ceiling",
     {.names = 20000, .big_share = 1},
     {.seconds = 20000 / 2000.0 + SLACK, .queries_a_name = 2.02}},
    {"a_firm_that_drops",
     {.names = 10000, .big_share = 0.5, .limit = 300, .lame = 0.03, .loss = 0.005},
     {.seconds = AT_LIMIT(5000, 300)}},
    {"a_firm_that_refuses_and_has_lame_zones",
     {.names = 10000, .big_share = 0.5, .limit = 400, .reaction = REFUSES, .lame = 0.05},
     {.seconds = AT_LIMIT(5000, 400)}},
    {"a_firm_that_refuses_and_has_a_dead_server",
     {.names = 10000, .big_share = 0.5, .limit = 400, .reaction = REFUSES, .big_has_dead_host = true},
     {.seconds = AT_LIMIT(5000, 400)}},
    {"a_firm_that_truncates",
     {.names = 10000, .big_share = 0.5, .limit = 300, .reaction = TRUNCATES},
     {.seconds = AT_LIMIT(5000, 300)}},
    {"a_firm_that_counts_by_whole_seconds",
     {.names = 10000, .big_share = 0.5, .limit = 300, .reaction = SHUTS_FOR_THE_SECOND},
     {.seconds = AT_LIMIT(5000, 300)}},
    {"a_firm_that_blocks",
     {.names = 10000, .big_share = 0.6, .limit = 400, .reaction = BLOCKS, .lame = 0.05},
     {.seconds = AT_LIMIT(6000, 400) + 3 * 34, .small_seconds = SLACK}},
    {"a_firm_whose_limit_is_below_the_first_pace",
     {.names = 4000, .big_share = 0.5, .limit = 20, .lame = 0.02},
     {.seconds = AT_LIMIT(2000, 20)}},
    {"a_firm_with_one_limit_for_hundreds_of_addresses",
     {.names = 10000, .big_share = 0.5, .big_hosts = 200, .limit = 300, .loss = 0.005},
     {.seconds = AT_LIMIT(5000, 300)}},
    {"a_limit_at_each_address",
     {.names = 10000, .big_share = 0.5, .limit = 150, .limits_each_address = true, .reaction = REFUSES},
     {.seconds = AT_LIMIT(5000, 300)}},
    {"a_limited_address_leaves_the_work_to_the_other",
     {.names = 10000, .big_share = 1, .limit = 100, .spares_first_address = true},
     {.seconds = AT_LIMIT(10000, 1000)}},
    {"a_registry_that_refuses",
     {.names = 8000, .limit = 500, .limits_registry = true, .reaction = REFUSES},
     {.seconds = AT_LIMIT(8000, 500)}},
    {"a_registry_that_drops",
     {.names = 8000, .limit = 500, .limits_registry = true, .loss = 0.01},
     {.seconds = AT_LIMIT(8000, 500)}},
    {"a_slow_firm_at_the_head_of_the_list_holds_nobody_else",
     {.names = 8000, .big_share = 0.4, .is_sorted = true, .limit = 100},
     {.seconds = AT_LIMIT(3200, 100), .small_seconds = SLACK}},
    {"a_large_zone_at_the_head_of_the_list_holds_nobody_else",
     {.names = 30000, .big_share = 0.8, .is_sorted = true, .is_one_zone = true},
     {.seconds = 24000 / 1000.0 + SLACK, .small_seconds = SLACK, .queries_a_name = 1.25}},
    {"a_dead_zone_is_not_asked_for_each_name",
     {.names = 20000, .big_share = 1, .is_one_zone = true, .big_is_dead = true},
     {.seconds = 2 * SLACK, .big_queries = 1000}},
    {"a_lame_zone_is_not_asked_for_each_name",
     {.names = 20000, .big_share = 1, .is_one_zone = true, .big_is_lame = true},
     {.seconds = SLACK, .big_queries = 1000}},
    {"a_dead_firm_gets_about_one_query_for_each_zone_and_server",
     {.names = 10000, .big_share = 0.5, .big_is_dead = true},
     {.seconds = 2 * SLACK, .big_queries = 2.5 * 5000}},
    {"a_firm_that_has_lost_nearly_all_its_zones",
     {.names = 10000, .big_share = 0.5, .big_is_lame = true, .big_keeps = 0.02, .loss = 0.01},
     {.seconds = 4 * 5000 / 1000.0 + 2 * SLACK}},
    {"a_firm_that_ignores_nearly_all_its_zones",
     {.names = 10000, .big_share = 0.5, .big_drops_zones = true, .big_keeps = 0.02, .loss = 0.01},
     {.seconds = 8 * 5000 / 1000.0 + 2 * SLACK}},
    {"dead_and_lame_zones_slow_nobody",
     {.names = 10000, .big_share = 0.3, .lame = 0.1, .dead = 0.1, .loss = 0.01},
     {.seconds = 2 * SLACK}},
    {"a_dead_server_is_remembered",
     {.names = 10000, .big_share = 0.3, .big_has_dead_host = true, .small_have_dead_host = true, .loss = 0.01},
     {.seconds = SLACK, .queries_a_name = 2.2}},
    {"much_random_loss_is_no_overload",
     {.names = 10000, .big_share = 0.3, .small_have_dead_host = true, .loss = 0.1},
     {.seconds = 3 * SLACK}},
    {"ipv6_that_leads_nowhere",
     {.names = 10000, .big_share = 0.3, .has_dead_ipv6 = true, .loss = 0.01},
     {.seconds = SLACK, .queries_a_name = 2.2}},
    {"a_firm_that_is_away_for_a_minute",
     {.names = 10000, .big_share = 0.5, .big_stops_at = 2 * SECOND, .big_stops_for = 60 * SECOND},
     {.seconds = 64 + AT_LIMIT(5000, 500), .small_seconds = SLACK, .big_queries = 1.5 * 5000}},
    {"a_firm_that_is_gone_holds_the_job_for_the_server_wait",
     {.names = 10000, .big_share = 0.5, .big_stops_at = 2 * SECOND, .big_stops_for = 3600 * SECOND},
     {.seconds = 120 + 2 * SLACK, .small_seconds = SLACK, .big_queries = 5000}},
    {"after_a_lapse_it_goes_on_at_the_old_pace",
     {.names = 15000, .big_share = 0.3, .dead = 0.02, .loss = 0.01, .lapse_at = 5 * SECOND, .lapse_for = 5 * SECOND, .rate = 2000},
     {.seconds = 15000 * 2.2 / 2000 + 5 + SLACK}},
    {"a_lapse_is_no_block",
     {.names = 30000, .big_share = 0.5, .lapse_at = 3 * SECOND, .lapse_for = 20 * SECOND},
     {.seconds = 15000 / 2000.0 + 20 + SLACK}},
    {"a_full_nat_fails_no_name",
     {.names = 15000, .big_share = 0.3, .lapse_at = 3 * SECOND, .lapse_for = 15 * SECOND, .lapse_spares_old_sockets = true, .rate = 3000},
     {.seconds = 15000 * 2.0 / 3000 + 15 + SLACK}},
    {"a_network_that_stays_lost_ends_the_job",
     {.names = 15000, .big_share = 0.3, .lapse_at = 2 * SECOND, .lapse_for = 3600 * SECOND, .rate = 2000},
     {.seconds = 2 + 30 + 3, .fault = "the network is lost"}},

    {"a_firm_that_loses_some_at_any_rate",
     {.names = 5000, .big_share = 1, .big_loss = 0.15},
     {.seconds = AT_LOSS(5000, 0.15)}},
    {"a_firm_that_loses_a_little_at_any_rate",
     {.names = 20000, .big_share = 1, .big_loss = 0.08},
     {.seconds = AT_LOSS(20000, 0.08)}},
    {"a_firm_that_loses_nearly_half_at_any_rate",
     {.names = 5000, .big_share = 1, .big_loss = 0.45},
     {.seconds = AT_LOSS(5000, 0.45)}},
    {"a_firm_with_many_addresses_that_loses_some",
     {.names = 5000, .big_share = 1, .big_hosts = 40, .big_loss = 0.25},
     {.seconds = AT_LOSS(5000, 0.25)}},
    {"a_firm_that_fails_some_at_any_rate",
     {.names = 5000, .big_share = 1, .big_errors = 0.1},
     {.seconds = AT_LOSS(5000, 0.1)}},
    {"small_firms_that_lose_some_at_any_rate",
     {.names = 10000, .small_loss = 0.25},
     {.seconds = AT_LOSS(100, 0.25)}},
    {"lossy_small_firms_keep_up_with_a_slow_scan",
     {.names = 20000, .small_loss = 0.15, .rate = 2000},
     {.seconds = 20000 * 2.2 / 2000 + 2 * SLACK}},
    {"a_registry_that_loses_some_at_any_rate",
     {.names = 10000, .registry_loss = 0.25},
     {.seconds = AT_LOSS(10000, 0.25)}},
    {"a_firm_that_loses_some_and_has_a_limit",
     {.names = 8000, .big_share = 1, .big_loss = 0.2, .limit = 300},
     {.seconds = AT_LIMIT(8000, 300) + SLACK}},
    {"dead_strangers_under_one_domain",
     {.names = 5000, .big_share = 1, .has_strangers = true},
     {.seconds = SLACK}},
    {"refusing_strangers_under_one_domain",
     {.names = 5000, .big_share = 1, .has_strangers = true, .reaction = REFUSES},
     {.seconds = SLACK}},
    {"a_firm_that_refuses_with_one_limit_for_thousands_of_addresses",
     {.names = 5000, .big_share = 1, .big_hosts = 2000, .limit = 300, .reaction = REFUSES},
     {.seconds = AT_LIMIT(5000, 300)}},
    {"a_small_firm_with_a_low_limit",
     {.names = 3000, .big_share = 0.1, .limit = 40},
     {.seconds = AT_LIMIT(300, 40)}},
    {"a_small_firm_with_a_low_limit_and_many_names",
     {.names = 4000, .big_share = 0.5, .limit = 40},
     {.seconds = AT_LIMIT(2000, 40)}},
    {"many_small_firms_with_a_low_limit",
     {.names = 30000, .limit = 40, .limits_small_firms = true},
     {.seconds = AT_LIMIT(300, 40)}},
    {"a_limit_that_truncates_where_tcp_is_closed",
     {.names = 5000, .big_share = 1, .limit = 300, .reaction = SLIPS, .is_tcp_closed = true},
     {.seconds = AT_LIMIT(5000, 300)}},
    {"addresses_that_expire_while_names_are_queued",
     {.names = 8000, .big_share = 1, .limit = 400, .address_ttl = 1},
     {.seconds = AT_LIMIT(8000, 400), .is_steady = true}},

    {"the_first_rows_end_first_at_a_limited_firm",
     {.names = 30000, .big_share = 0.3, .limit = 300},
     {.seconds = AT_LIMIT(9000, 300), .is_steady = true}},
    {"the_first_rows_end_first_under_a_rate",
     {.names = 10000, .big_share = 0.5, .limit = 200, .rate = 1000},
     {.seconds = AT_LIMIT(5000, 200), .is_steady = true}},
    {"the_apex_goes_before_the_hosts_that_wait_on_it",
     {.names = 6000, .big_share = 1, .is_one_zone = true, .zone_rate = 200},
     {.seconds = 6000 / 200.0 + SLACK, .is_steady = true}},
    {"an_operator_rate_holds_for_all_of_its_addresses",
     {.names = 6000, .big_share = 0.5, .big_hosts = 40, .operator_rate = 200},
     {.seconds = 3000 / 200.0 + SLACK, .small_seconds = SLACK, .second_at_firm = 1.1 * 200, .is_steady = true}},
    {"an_operator_rate_holds_where_a_zone_has_a_second_operator",
     {.names = 3000, .big_share = 1, .big_hosts = 40, .has_second_operator = true, .operator_rate = 100},
     {.seconds = 3000 / 100.0 + SLACK, .second_at_firm = 1.1 * 100}},

    {"a_registry_that_is_away_for_over_two_minutes",
     {.names = 8000, .registry_stops_at = 4 * SECOND, .registry_stops_for = 135 * SECOND, .rate = 2000},
     {.seconds = 135 + 8 + 2 * SLACK}},
    {"a_registry_that_stays_away_ends_the_job",
     {.names = 8000, .registry_stops_at = 4 * SECOND, .registry_stops_for = 3600 * SECOND, .rate = 2000},
     {.seconds = 120 + 30 + 2 * SLACK, .fault = "of com"}},
    {"a_registry_that_comes_to_refuse_everything_ends_the_job",
     {.names = 8000, .registry_stops_at = 4 * SECOND, .registry_stops_for = 3600 * SECOND, .reaction = REFUSES, .rate = 2000},
     {.seconds = 120 + 30 + 2 * SLACK, .fault = "of com"}},
    {"a_registry_that_refuses_everything_for_a_while",
     {.names = 8000, .registry_stops_at = 4 * SECOND, .registry_stops_for = 20 * SECOND, .reaction = REFUSES, .rate = 2000},
     {.seconds = 20 + 8 + 2 * SLACK}},
    {"a_registry_that_was_dead_from_the_start_fails_its_names",
     {.names = 8000, .registry_stops_for = 3600 * SECOND},
     {.seconds = 2 * SLACK}},
};
// clang-format on

static void check_bound(const char *what, double value, double bound, double *worst, uint64_t seed)
{
    *worst = fmax(*worst, value);
    if (bound > 0 && value > bound)
        fail_msg("seed %u: %s: %.2f, and %.2f are allowed", (unsigned)seed, what, value, bound);
}

static void run_trial(void **state)
{
    const struct trial *trial = *state;
    const struct bounds *bounds = &trial->bounds;
    const char *given = getenv("SEEDS");
    uint64_t seeds = given ? strtoull(given, NULL, 10) : 2;
    double worst[10] = {0};
    for (uint64_t seed = 1; seed <= seeds; seed++) {
        struct totals totals = simulate(trial->scenario, seed);
        const char *message = totals.fault.kind ? totals.fault.message : "";
        if (totals.live_errors || totals.dead_answers ||
            (bounds->fault ? !strstr(message, bounds->fault) : *message))
            fail_msg(
                "seed %u: %zu live names failed, %zu dead ones passed, and the fault is \"%s\"",
                (unsigned)seed, totals.live_errors, totals.dead_answers, message);
        check_bound("seconds", seconds_of(totals.time), bounds->seconds, &worst[0], seed);
        check_bound("seconds for small firms", seconds_of(totals.small_done_at),
                    bounds->small_seconds, &worst[1], seed);
        check_bound("queries at the big firm", (double)totals.big_queries, bounds->big_queries,
                    &worst[2], seed);
        check_bound("queries a name", (double)totals.queries / (double)trial->scenario.names,
                    bounds->queries_a_name, &worst[3], seed);
        check_bound("queries over the limit for each within it",
                    (double)totals.over_limit / fmax(1, (double)totals.within_limit), 0.25,
                    &worst[4], seed);
        check_bound("queries in a second at one address", (double)totals.busiest_second, 1100,
                    &worst[5], seed);
        check_bound("queries at once at one address", (double)totals.largest_burst,
                    SOCKET_BUFFER / 2, &worst[6], seed);
        check_bound("queries in a second at the big firm", (double)totals.busiest_second_of_firm,
                    bounds->second_at_firm, &worst[7], seed);
        check_bound("share of the rows not written at half time", 1 - totals.written_at_half_time,
                    bounds->is_steady ? 2 / 3.0 : 0, &worst[8], seed);
        check_bound("rows open at once", (double)totals.most_rows_open, bounds->rows_open,
                    &worst[9], seed);
    }
    if (getenv("SCENARIO"))
        print_message(
            "%.1f s, %.1f s for small firms, %.0f queries at the big one, %.2f a name, %.3f over the limit\n",
            worst[0], worst[1], worst[2], worst[3], worst[4]);
}

int main(void)
{
    struct CMUnitTest tests[COUNT_OF(trials)];
    for (size_t i = 0; i < COUNT_OF(trials); i++)
        tests[i] = (struct CMUnitTest){
            .name = trials[i].name, .test_func = run_trial, .initial_state = (void *)&trials[i]};
    cmocka_set_test_filter(getenv("SCENARIO"));
    return cmocka_run_group_tests(tests, NULL, NULL);
}
