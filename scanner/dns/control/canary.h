/* Names that test a resolver's way to the outside. A resolver that has lost its upstream still
 * answers from its cache, so a canary is a random label below a name that was answered earlier:
 * no cache holds it, and its servers are known to work. */
#pragma once

#include "parsers/identifier/identifier.h"

/* Zeroed, it is ready. */
struct canaries {
    struct canary_parent {
        size_t size;
        bool is_signed;
        char name[NAME_TEXT_MAX];
    } parents[8];
    size_t count;
    size_t turn;
    uint64_t offers;
    struct canary_parent fallback;
};

/* Offers a name that was answered. Few are kept, from all over the scan. */
void canaries_offer(struct canaries *canaries, struct span name, bool is_signed);

/* While no name has been answered, the top-level domain of one that failed has to do. */
void canaries_note_failure(struct canaries *canaries, struct span name);

/* Writes a new canary into `room`, with a NUL. */
void canaries_make(struct canaries *canaries, char room[NAME_TEXT_MAX + 1]);
