/* Estimates a job's rate and remaining time. It does no I/O, and reads no clock. */
#pragma once

#include <stdint.h>

/* Zero it at the start of a run. Rates are in rows a second. */
struct forecast {
    double seconds;
    uint64_t rows;
    double long_rate;
    double short_rate;
    double gap; /* The moving average of the difference between the two rates. */
};

/* Records that `rows` are finished, `seconds` into this run. Call it a few times a second. */
void forecast_update(struct forecast *forecast, double seconds, uint64_t rows);

/* The seconds that `rows` more rows will take. Negative if `rows` is, or if the rate is
 * unsteady. */
double forecast_seconds(const struct forecast *forecast, double rows);
