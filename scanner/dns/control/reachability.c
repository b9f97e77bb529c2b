#include "scanner/dns/control/reachability.h"

enum { PROBES_BEFORE_DOWN = 3 };

#define PROBE_PAUSE (250 * MILLISECOND)

usec reachability_note_answer(struct reachability *reachability, usec sent_at, usec now)
{
    reachability->answered_until = usec_max(reachability->answered_until, sent_at);
    if (reachability->state != REACH_UNKNOWN && reachability->misses > 0 &&
        sent_at < reachability->quiet_since)
        return 0;
    usec silence =
        reachability->state >= REACH_SUSPENDED ? usec_max(1, now - reachability->quiet_since) : 0;
    reachability->state = REACH_UP;
    reachability->misses = reachability->probes_missed = 0;
    reachability->probe_at = usec_min(reachability->probe_at, now + PROBE_PAUSE);
    return silence;
}

void reachability_note_miss(struct reachability *reachability, usec sent_at)
{
    if (sent_at <= reachability->answered_until)
        return;
    if (reachability->misses == 0)
        reachability->quiet_since = sent_at;
    reachability->misses++;
}

bool reachability_begin_probe(struct reachability *reachability, bool is_awaited, usec now)
{
    bool is_wanted = is_awaited || reachability->state >= REACH_SUSPENDED ||
                     reachability->misses >= REACH_MISSES_SUSPECT;
    if (!is_wanted || reachability->state == REACH_UNKNOWN || reachability->is_probing ||
        now < reachability->probe_at)
        return false;
    reachability->is_probing = true;
    return true;
}

/* The first probe that fails is repeated at once, since any datagram may be lost. */
void reachability_end_probe(struct reachability *reachability, usec sent_at, usec wait,
                            usec most_pause, usec now)
{
    reachability->is_probing = false;
    reachability->probe_at = sent_at + PROBE_PAUSE;
    if (reachability->answered_until >= sent_at || reachability->misses == 0)
        return;
    if (reachability->probes_missed++ == 0) /* The failures before may all be dead names. */
        reachability->quiet_since = sent_at;
    usec quiet = now - reachability->quiet_since;
    bool is_down = reachability->probes_missed >= PROBES_BEFORE_DOWN && quiet >= wait;
    reachability->state = is_down ? REACH_DOWN : REACH_SUSPENDED;
    reachability->probe_at =
        reachability->probes_missed == 1 ? now : now + usec_min(quiet / 2, most_pause);
}

void reachability_ignore_before(struct reachability *reachability, usec time)
{
    if (reachability->misses == 0 || reachability->quiet_since >= time ||
        reachability->state == REACH_DOWN)
        return;
    reachability->quiet_since = time;
    reachability->misses = reachability->probes_missed = reachability->state == REACH_SUSPENDED;
    reachability->probe_at = time;
}
