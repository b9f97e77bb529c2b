#include "scanner/dns/control/contact.h"

enum { PROBES_BEFORE_GONE = 3 };

#define PROBE_PAUSE (250 * MILLISECOND)

usec contact_note_answer(struct contact *contact, usec sent_at, usec now)
{
    contact->answered_until = usec_max(contact->answered_until, sent_at);
    if (contact->state != CONTACT_NEVER && contact->misses > 0 && sent_at < contact->quiet_since)
        return 0;
    usec held = contact->state >= CONTACT_HELD ? usec_max(1, now - contact->quiet_since) : 0;
    contact->state = CONTACT_OPEN;
    contact->misses = contact->probes_missed = 0;
    contact->probe_at = usec_min(contact->probe_at, now + PROBE_PAUSE);
    return held;
}

void contact_note_miss(struct contact *contact, usec sent_at)
{
    if (sent_at <= contact->answered_until)
        return;
    if (contact->misses == 0)
        contact->quiet_since = sent_at;
    contact->misses++;
}

bool contact_begin_probe(struct contact *contact, bool is_awaited, usec now)
{
    bool is_wanted =
        is_awaited || contact->state >= CONTACT_HELD || contact->misses >= CONTACT_MISSES_SUSPECT;
    if (!is_wanted || contact->state == CONTACT_NEVER || contact->is_probing ||
        now < contact->probe_at)
        return false;
    contact->is_probing = true;
    return true;
}

/* The first that fails is repeated at once, since any datagram may be lost. */
void contact_end_probe(struct contact *contact, usec sent_at, usec wait, usec most_pause, usec now)
{
    contact->is_probing = false;
    contact->probe_at = sent_at + PROBE_PAUSE;
    if (contact->answered_until >= sent_at || contact->misses == 0)
        return;
    if (contact->probes_missed++ == 0)
        contact->quiet_since = sent_at; /* Before that, it may only have been asked dead names. */
    usec quiet = now - contact->quiet_since;
    bool is_gone = contact->probes_missed >= PROBES_BEFORE_GONE && quiet >= wait;
    contact->state = is_gone ? CONTACT_GONE : CONTACT_HELD;
    contact->probe_at = contact->probes_missed == 1 ? now : now + usec_min(quiet / 2, most_pause);
}

void contact_excuse(struct contact *contact, usec time)
{
    if (contact->misses == 0 || contact->quiet_since >= time || contact->state == CONTACT_GONE)
        return;
    contact->quiet_since = time;
    contact->misses = contact->probes_missed = contact->state == CONTACT_HELD;
    contact->probe_at = time;
}
