/* Jobs on a fake clock. A forecast is of use if it is there for two thirds of the time that rows
 * come, and is never out by more than a factor of two. */
#include "output/status/forecast.h"

#include <math.h>

#include "unit.h"

enum { SEEDS = 100 };

#define TICK 0.25

struct course {
    double seconds;
    double (*pace)(double now); /* As a share of the full one. */
    double judged_from;         /* Nothing can foresee a change of pace. */
};

static double steady(double now)
{
    (void)now;
    return 1;
}

/* Doubles each second from a thousandth. */
static double slow_start(double now)
{
    return fmin(1, exp2(now - 10));
}

static double late_start(double now)
{
    return now > 12;
}

/* Every twelve seconds the rows behind a dead name fill the buffer. */
static double in_bursts(double now)
{
    return fmod(now, 12) < 8;
}

static double lapse(double now)
{
    return now < 20 || now > 35;
}

static double slowed_for_good(double now)
{
    return now < 10 ? 1 : 0.05;
}

static void check(struct course course)
{
    for (uint64_t round = 0; round < SEEDS; round++) {
        double total = 0, rows = 0;
        size_t ticks = (size_t)(course.seconds / TICK), shown = 0, judged = 0;
        uint64_t seed = round;
        for (size_t i = 0; i < ticks; i++)
            total += course.pace((double)i * TICK) * (double)(500 + random_below(&seed, 1000));

        struct forecast forecast = {0};
        seed = round;
        for (size_t i = 0; i < ticks; i++) {
            double now = (double)(i + 1) * TICK, truth = course.seconds - now;
            rows += course.pace((double)i * TICK) * (double)(500 + random_below(&seed, 1000));
            forecast_update(&forecast, now, (uint64_t)rows);
            double left = forecast_seconds(&forecast, total - rows);
            if (now < course.judged_from)
                continue;
            judged += course.pace(now) > 0;
            shown += left >= 0;
            if (left >= 0 && (left > 2 * truth + 1 || left < truth / 2 - 1))
                fail_msg("at %.1f s it says %.0f s for %.0f s", now, left, truth);
        }
        if (3 * shown < 2 * judged)
            fail_msg("it is shown %zu times of %zu", shown, judged);
    }
}

TEST(a_steady_job_is_foretold_from_its_first_seconds)
{
    check((struct course){64, steady, 0});
    check((struct course){3600, steady, 0});
}

TEST(a_slow_start_gives_no_wild_forecast)
{
    check((struct course){64, slow_start, 0});
    check((struct course){64, late_start, 0});
}

TEST(bursts_are_evened_out)
{
    check((struct course){596, in_bursts, 12});
}

TEST(a_lapse_gives_no_wild_forecast_and_is_soon_forgotten)
{
    check((struct course){180, lapse, 0});
}

TEST(a_new_pace_is_taken_up)
{
    check((struct course){300, slowed_for_good, 20});
}

TEST(there_is_no_forecast_without_a_pace_or_a_size)
{
    struct forecast forecast = {0};
    forecast_update(&forecast, 10, 0);
    assert_true(forecast_seconds(&forecast, 1000) < 0);
    forecast = (struct forecast){0};
    forecast_update(&forecast, 10, 500);
    assert_true(forecast_seconds(&forecast, -1) < 0);
    assert_float_equal(forecast_seconds(&forecast, 1000), 20, 0.001);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_steady_job_is_foretold_from_its_first_seconds),
        cmocka_unit_test(a_slow_start_gives_no_wild_forecast),
        cmocka_unit_test(bursts_are_evened_out),
        cmocka_unit_test(a_lapse_gives_no_wild_forecast_and_is_soon_forgotten),
        cmocka_unit_test(a_new_pace_is_taken_up),
        cmocka_unit_test(there_is_no_forecast_without_a_pace_or_a_size),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
