/* Keeps two exponential moving averages of the rate. Each window is a fraction of the elapsed time,
 * so the slow start is soon forgotten, and a bad minute hardly affects a job of hours. While the
 * two averages are far apart the rate is changing, and no forecast is given. */
#include "output/status/forecast.h"

#include <math.h>

#define LONG_WINDOW (1.0 / 3)
#define SHORT_WINDOW (1.0 / 10)
#define STEADY_GAP 0.25 /* As a share of the long rate. */

/* Early on, both averages come from the same few samples. So a forecast may be at most this factor
 * times the square of the elapsed seconds: a minute after 2.5 s, ten hours after a minute. */
#define HORIZON 10.0

static void update_average(double *average, double value, double step, double window)
{
    *average += (value - *average) * step / (step + window);
}

void forecast_update(struct forecast *forecast, double seconds, uint64_t rows)
{
    double before = forecast->seconds, step = seconds - before;
    if (step <= 0)
        return;
    double rate = fmax(0, (double)rows - (double)forecast->rows) / step;
    update_average(&forecast->long_rate, rate, step, LONG_WINDOW * before);
    update_average(&forecast->short_rate, rate, step, SHORT_WINDOW * before);
    update_average(&forecast->gap, fabs(forecast->short_rate - forecast->long_rate), step,
                   SHORT_WINDOW * before);
    forecast->seconds = seconds;
    forecast->rows = rows;
}

double forecast_seconds(const struct forecast *forecast, double rows)
{
    if (rows < 0 || forecast->gap >= STEADY_GAP * forecast->long_rate)
        return -1;
    double left = rows / forecast->long_rate;
    return left <= HORIZON * forecast->seconds * forecast->seconds ? left : -1;
}
