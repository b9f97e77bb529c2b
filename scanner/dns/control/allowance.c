#include "scanner/dns/control/allowance.h"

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

struct allowance allowance_start(bool at_registry)
{
    return at_registry ? (struct allowance){.rate = 200, .most_gain = 8}
                       : (struct allowance){.rate = 100, .most_gain = 2};
}

float allowance_pace(const struct allowance *allowance)
{
    return allowance->rate * fmaxf(DEEPEST_CUT, 1 - allowance->failing);
}

static float sample_share(const struct allowance *allowance)
{
    return 1 / fmaxf(SAMPLES_MIN, allowance->answers);
}

void allowance_note_answer(struct allowance *allowance, bool was_paced, usec now)
{
    allowance->answers =
        allowance->answers / (1 + (float)(now - allowance->answered_at) / RECENT) + 1;
    allowance->answered_at = now;
    allowance->loss -= allowance->loss * sample_share(allowance);
    allowance->failing -= allowance->failing * sample_share(allowance);
    if (!was_paced)
        return;
    float calm = (float)(now - allowance->cut_at) / CALM_TIME;
    float gain = GAIN_AFTER_CUT * (1 + calm * calm) + 1 / allowance->rate;
    gain = allowance->cut_at ? fminf(gain, allowance->most_gain) : allowance->most_gain;
    allowance->rate += gain * fmaxf(DEEPEST_CUT, 1 - 4 * allowance->failing);
    if (allowance->blocked_at && now - allowance->blocked_at < BLOCK_MEMORY)
        allowance->rate = fminf(allowance->rate, allowance->ceiling);
}

void allowance_note_miss(struct allowance *allowance, usec sent_at)
{
    if (sent_at >= allowance->cut_at)
        allowance->failing += (1 - allowance->failing) * sample_share(allowance);
}

static void cut(struct allowance *allowance, float rate, usec now)
{
    allowance->rate = fmaxf(RATE_MIN, rate);
    allowance->loss = LOSS_TOLERATED / 2;
    allowance->failing = 0;
    allowance->cut_at = now;
}

bool allowance_note_loss(struct allowance *allowance, usec sent_at, bool was_refused,
                         float background, usec now)
{
    if (sent_at < allowance->cut_at)
        return false; /* That cut was for this too. */
    allowance->loss +=
        (1 - allowance->loss) * sample_share(allowance) * (was_refused ? REFUSAL_WEIGHT : 1);
    if (allowance->loss < LOSS_TOLERATED + fminf(2 * background, 0.4F))
        return false;
    cut(allowance, fminf(allowance->rate * 2 / 3, allowance_pace(allowance)), now);
    return true;
}

void allowance_note_block(struct allowance *allowance, usec now)
{
    cut(allowance, allowance->rate * DEEPEST_CUT, now);
    allowance->ceiling = 2 * allowance->rate;
    allowance->blocked_at = now;
}
