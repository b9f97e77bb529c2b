#include "scanner/dns/control/allowance.h"

#include <math.h>

#define RATE_MIN 1.0F
#define SAMPLE_SHARE (1.0F / 64)
#define LOSS_TOLERATED 0.12F
#define REFUSAL_WEIGHT 4       /* A network drops at random, but does not refuse. */
#define GAIN_AFTER_CUT 0.02F   /* The rate grows by this share each second, */
#define CALM_TIME (4 * SECOND) /* and by twice as much this long after, and then as the square. */
#define BLOCK_MEMORY (600 * SECOND)

struct allowance allowance_start(bool at_registry)
{
    return at_registry ? (struct allowance){.rate = 200, .most_gain = 8}
                       : (struct allowance){.rate = 100, .most_gain = 2};
}

void allowance_note_answer(struct allowance *allowance, bool was_paced, usec now)
{
    allowance->loss -= allowance->loss * SAMPLE_SHARE;
    allowance->failing -= allowance->failing * SAMPLE_SHARE;
    if (!was_paced)
        return;
    float calm = (float)(now - allowance->cut_at) / CALM_TIME;
    float gain = GAIN_AFTER_CUT * (1 + calm * calm) + 1 / allowance->rate;
    gain = allowance->cut_at ? fminf(gain, allowance->most_gain) : allowance->most_gain;
    allowance->rate += gain * fmaxf(1.0F / 8, 1 - 4 * allowance->failing);
    if (allowance->blocked_at && now - allowance->blocked_at < BLOCK_MEMORY)
        allowance->rate = fminf(allowance->rate, allowance->ceiling);
}

void allowance_note_miss(struct allowance *allowance, usec sent_at)
{
    if (sent_at >= allowance->cut_at)
        allowance->failing += (1 - allowance->failing) * SAMPLE_SHARE;
}

static void cut(struct allowance *allowance, float share, usec now)
{
    allowance->rate = fmaxf(RATE_MIN, allowance->rate * share);
    allowance->loss = LOSS_TOLERATED / 2;
    allowance->failing = 0;
    allowance->cut_at = now;
}

bool allowance_note_loss(struct allowance *allowance, usec sent_at, bool was_refused,
                         float background, usec now)
{
    if (sent_at < allowance->cut_at)
        return false; /* That cut was for this too. */
    allowance->loss += (1 - allowance->loss) * SAMPLE_SHARE * (was_refused ? REFUSAL_WEIGHT : 1);
    if (allowance->loss < LOSS_TOLERATED + fminf(2 * background, 0.4F))
        return false;
    cut(allowance, fmaxf(0.25F, fminf(2.0F / 3, 1 - allowance->failing)), now);
    return true;
}

void allowance_note_block(struct allowance *allowance, usec now)
{
    cut(allowance, 1.0F / 4, now);
    allowance->ceiling = 2 * allowance->rate;
    allowance->blocked_at = now;
}
