/* A job starts gently, and its pace may change for good or for a moment. So a rate is a moving
 * average whose window is a share of the time so far: the start is soon forgotten, and a job of
 * hours is not swayed by a bad minute. While two such rates have lately been far apart, the pace is
 * changing. It is then better to give no forecast than one that is far out. */
#include "output/status/forecast.h"

#include <math.h>

#define LONG_WINDOW (1.0 / 3)
#define SHORT_WINDOW (1.0 / 10)
#define STEADY_GAP 0.25 /* As a share of the lasting rate. */

/* At first both rates rest on the same few counts. So the longest forecast is this many times the
 * square of the seconds so far: a minute after 2.5 s, and ten hours after a minute. */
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
