/* How fast a job goes, and when it will end. No I/O, and the time is the caller's. */
#pragma once

#include <stdint.h>

/* Zeroed, it stands at the start of a run. Rates are in rows a second. */
struct forecast {
    double seconds;
    uint64_t rows;
    double long_rate;
    double short_rate;
    double gap; /* Between the two, of late. */
};

/* So many rows are finished, so long after the start of this run. Call it a few times a second. */
void forecast_update(struct forecast *forecast, double seconds, uint64_t rows);

/* The seconds that `rows` more will take. Negative if that is, or while there is no steady pace. */
double forecast_seconds(const struct forecast *forecast, double rows);
