#include "scanner/dns/control/health.h"

enum {
    FAILURES_THRESHOLD = 6,
    ABANDONED_THRESHOLD = 200,
    UNANSWERED_PER_CANARY = 16,
    UNANSWERED_MAX = 4 * UNANSWERED_PER_CANARY,
};

#define TEST_TIME_MAX (8 * SECOND) /* However long --timeout is. */
#define ABANDONED_HALF_LIFE (120 * SECOND)
#define SUSPECT_TIME (3 * SECOND) /* Gives the pacer time to end an overload. */

void health_note_failure(struct health *health)
{
    health->unanswered += health->unanswered < UNANSWERED_MAX;
}

void health_note_silence(struct health *health, usec sent_at)
{
    health_note_failure(health);
    ++*(sent_at <= health->confirmed_until ? &health->abandoned : &health->maybe_abandoned);
}

void health_note_late_answer(struct health *health)
{
    unsigned *count = health->maybe_abandoned > 0 ? &health->maybe_abandoned : &health->abandoned;
    *count -= *count > 0;
}

bool health_may_be_saturated(const struct health *health)
{
    return health->abandoned >= ABANDONED_THRESHOLD;
}

static void confirm(struct health *health, usec until)
{
    for (; health->abandoned > 0 && until - health->halved_at > ABANDONED_HALF_LIFE;
         health->halved_at += ABANDONED_HALF_LIFE)
        health->abandoned /= 2;
    if (health->abandoned == 0)
        health->halved_at = until;
    health->abandoned += health->maybe_abandoned;
    health->maybe_abandoned = health->failures = 0;
    health->state = HEALTH_UP;
    health->confirmed_until = until;
}

/* The time between probes, or -1 for none. A scan in which nothing fails sends no canary. */
static usec probe_interval(const struct health *health, bool awaited)
{
    switch (health->state) {
    case HEALTH_UNTESTED:
        return (health->failures > 0 ? 50 : 300) * MILLISECOND;
    case HEALTH_UP:
    case HEALTH_SUSPECT:
        if (health->unanswered >= UNANSWERED_PER_CANARY)
            return 20 * MILLISECOND;
        return awaited || health->unanswered > 0 || health->failures > 0 ? 250 * MILLISECOND : -1;
    default:
        return SECOND / 2;
    }
}

bool health_wants_probe(struct health *health, bool awaited, usec now)
{
    if (health->state == HEALTH_UNTESTED && health->probed_at == 0)
        health->failing_since = now;
    if (health->state == HEALTH_UNTESTED && now - health->failing_since > TEST_TIME_MAX)
        health->state = HEALTH_UNREACHED;

    usec interval = probe_interval(health, awaited);
    if (interval < 0 || now - health->probed_at < interval)
        return false;
    health->probed_at = now;
    health->unanswered -=
        health->unanswered < UNANSWERED_PER_CANARY ? health->unanswered : UNANSWERED_PER_CANARY;
    return true;
}

void health_probe_ended(struct health *health, bool passed, usec sent_at)
{
    if (sent_at < health->confirmed_until)
        return; /* A later probe has already passed. */
    if (passed) {
        confirm(health, sent_at);
        return;
    }
    health->failures++;
    if (health->state == HEALTH_UP) {
        health->state = HEALTH_SUSPECT;
        health->failing_since = sent_at;
    } else if (health->failures >= FAILURES_THRESHOLD && health->state == HEALTH_UNTESTED) {
        health->state = HEALTH_UNREACHED;
    } else if (health->failures >= FAILURES_THRESHOLD && health->state == HEALTH_SUSPECT &&
               sent_at - health->failing_since >= SUSPECT_TIME) {
        health->state = HEALTH_DOWN;
    }
}
