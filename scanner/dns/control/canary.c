#include "scanner/dns/control/canary.h"

#include <inttypes.h>
#include <stdio.h>

#include "parsers/base/random.h"
#include "parsers/dns/name.h"

enum { LABEL_SIZE = sizeof "caascan-0123456789ab." - 1 };

static void set_parent(struct canary_parent *parent, struct span name, bool is_signed)
{
    parent->size = name.size;
    parent->is_signed = is_signed;
    memcpy(parent->name, name.data, name.size);
}

void canaries_offer(struct canaries *canaries, struct span name, bool is_signed)
{
    if (name.size + LABEL_SIZE > NAME_TEXT_MAX)
        return;
    /* A resolver can deny names in a signed zone from the NSEC records it has cached (RFC 8198),
     * so signed names serve only until there is one that is not. */
    if (canaries->count > 0 && canaries->parents->is_signed != is_signed) {
        if (is_signed)
            return;
        canaries->count = canaries->offers = 0;
    }
    uint64_t offers = ++canaries->offers;
    if (canaries->count < COUNT_OF(canaries->parents))
        set_parent(&canaries->parents[canaries->count++], name, is_signed);
    else if ((offers & (offers - 1)) == 0) /* Each power of two. */
        set_parent(&canaries->parents[canaries->turn++ % canaries->count], name, is_signed);
}

void canaries_note_failure(struct canaries *canaries, struct span name)
{
    if (canaries->count == 0)
        set_parent(&canaries->fallback, name_step_down(name, 0), false);
}

void canaries_make(struct canaries *canaries, char room[NAME_TEXT_MAX + 1])
{
    const struct canary_parent *parent =
        canaries->count ? &canaries->parents[canaries->turn++ % canaries->count]
                        : &canaries->fallback;
    snprintf(room, NAME_TEXT_MAX + 1, "caascan-%012" PRIx64 "%s%.*s", random_u64() >> 16,
             parent->size ? "." : "", (int)parent->size, parent->name);
}
