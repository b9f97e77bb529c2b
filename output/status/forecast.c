/* A job starts gently, and its pace may change for good or for a moment. So a rate is a moving
 * average whose memory is a share of the time so far: the start is soon forgotten, and a job of
 * hours is not swayed by a bad minute. While two such rates have lately been far apart, the pace is
 * changing. It is then better to give no forecast than one that is far out. */
#include "output/status/forecast.h"

#include <math.h>

#define LASTING_MEMORY (1.0 / 3)
#define RECENT_MEMORY (1.0 / 10)
#define STEADY_GAP 0.25 /* As a share of the lasting rate. */

/* At first both rates rest on the same few counts. So the longest forecast is this many times the
 * square of the seconds so far: a minute after 2.5 s, and ten hours after a minute. */
#define REACH 10.0

static void blend(double *average, double value, double step, double memory)
{
    *average += (value - *average) * step / (step + memory);
}

void forecast_note(struct forecast *forecast, double seconds, uint64_t rows)
{
    double before = forecast->seconds, step = seconds - before;
    if (step <= 0)
        return;
    double rate = fmax(0, (double)rows - (double)forecast->rows) / step;
    blend(&forecast->lasting_rate, rate, step, LASTING_MEMORY * before);
    blend(&forecast->recent_rate, rate, step, RECENT_MEMORY * before);
    blend(&forecast->gap, fabs(forecast->recent_rate - forecast->lasting_rate), step,
          RECENT_MEMORY * before);
    forecast->seconds = seconds;
    forecast->rows = rows;
}

double forecast_seconds(const struct forecast *forecast, double rows)
{
    if (rows < 0 || forecast->gap >= STEADY_GAP * forecast->lasting_rate)
        return -1;
    double left = rows / forecast->lasting_rate;
    return left <= REACH * forecast->seconds * forecast->seconds ? left : -1;
}
