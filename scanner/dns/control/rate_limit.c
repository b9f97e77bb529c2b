#include "scanner/dns/control/rate_limit.h"

#include <math.h>

#define RATE_MIN 1.0F
#define LOSS_TOLERATED 0.12F
#define REFUSAL_WEIGHT 4.0F /* A network drops at random, but does not refuse. */
#define DEEPEST_CUT 0.25F
#define BLOCK_MEMORY (600 * SECOND)

/* A loss shows late, and must not be weighed against only the few answers that come after it. So a
 * share is taken over this many queries, or this time if that holds more. */
#define SAMPLES_MIN 64
#define RECENT (250 * MILLISECOND)

/* After a cut the rate grows by this share each second, by twice as much after the calm time, and
 * so on by the square. */
#define GAIN_AFTER_CUT 0.02F
#define CALM_TIME (4 * SECOND)

struct rate_limit rate_limit_start(bool at_registry)
{
    return at_registry ? (struct rate_limit){.rate = 200, .most_gain = 8}
                       : (struct rate_limit){.rate = 100, .most_gain = 2};
}

float rate_limit_pace(const struct rate_limit *rate_limit)
{
    return rate_limit->rate * fmaxf(DEEPEST_CUT, 1 - rate_limit->failing);
}

static float sample_share(const struct rate_limit *rate_limit)
{
    return 1 / fmaxf(SAMPLES_MIN, rate_limit->answers);
}

void rate_limit_note_answer(struct rate_limit *rate_limit, bool was_paced, usec now)
{
    rate_limit->answers =
        rate_limit->answers / (1 + (float)(now - rate_limit->answered_at) / RECENT) + 1;
    rate_limit->answered_at = now;
    rate_limit->loss -= rate_limit->loss * sample_share(rate_limit);
    rate_limit->failing -= rate_limit->failing * sample_share(rate_limit);
    if (!was_paced)
        return;
    float calm = (float)(now - rate_limit->cut_at) / CALM_TIME;
    float gain = GAIN_AFTER_CUT * (1 + calm * calm) + 1 / rate_limit->rate;
    gain = rate_limit->cut_at ? fminf(gain, rate_limit->most_gain) : rate_limit->most_gain;
    rate_limit->rate += gain * fmaxf(DEEPEST_CUT, 1 - 4 * rate_limit->failing);
    if (rate_limit->blocked_at && now - rate_limit->blocked_at < BLOCK_MEMORY)
        rate_limit->rate = fminf(rate_limit->rate, rate_limit->ceiling);
}

void rate_limit_note_miss(struct rate_limit *rate_limit, usec sent_at)
{
    if (sent_at >= rate_limit->cut_at)
        rate_limit->failing += (1 - rate_limit->failing) * sample_share(rate_limit);
}

static void cut(struct rate_limit *rate_limit, float rate, usec now)
{
    rate_limit->rate = fmaxf(RATE_MIN, rate);
    rate_limit->loss = LOSS_TOLERATED / 2;
    rate_limit->failing = 0;
    rate_limit->cut_at = now;
}

bool rate_limit_note_loss(struct rate_limit *rate_limit, usec sent_at, bool was_refused,
                          float background, usec now)
{
    if (sent_at < rate_limit->cut_at)
        return false; /* That cut was for this too. */
    rate_limit->loss +=
        (1 - rate_limit->loss) * sample_share(rate_limit) * (was_refused ? REFUSAL_WEIGHT : 1);
    if (rate_limit->loss < LOSS_TOLERATED + fminf(2 * background, 0.4F))
        return false;
    cut(rate_limit, fminf(rate_limit->rate * 2 / 3, rate_limit_pace(rate_limit)), now);
    return true;
}

void rate_limit_note_block(struct rate_limit *rate_limit, usec now)
{
    cut(rate_limit, rate_limit->rate * DEEPEST_CUT, now);
    rate_limit->ceiling = 2 * rate_limit->rate;
    rate_limit->blocked_at = now;
}
