/* Decides when a failed ancestor is asked again.
 *
 * An ancestor is a name that rows have climbed to, such as a top-level domain. If one fails that
 * many rows need, it is retried for up to --outage-wait before they all fail. It gets that time
 * only once, until it has answered again. A dead domain never gets it, because its hosts fail
 * before they climb. */
#pragma once

#include "parsers/base/log.h"
#include "scanner/cache/store.h"

enum { MANY_ROWS = 20 };

struct ancestors {
    usec wait;               /* --outage-wait */
    const char *perspective; /* The id of a remote one, or NULL. */
    struct logger *logger;

    /* The rest starts as zero. */
    unsigned warnings;
    bool any_failed; /* Until then `failing` is not read, which would miss the CPU's cache. */
    struct failing_ancestor {
        uint32_t hash;
        uint16_t rows; /* How many its latest failure has affected, up to MANY_ROWS. */
        enum { ANCESTOR_FAILED, ANCESTOR_RETRYING, ANCESTOR_GIVEN_UP } state;
    } failing[4096]; /* By hash. */
};

/* An engine may fail at once, before the rows that are on their way have come. So a failure is not
 * delivered sooner than this, and nothing is asked again sooner. */
#define ANCESTOR_PAUSE SECOND

enum ancestor_step { ANCESTOR_DELIVER, ANCESTOR_HOLD, ANCESTOR_ASK_AGAIN };

/* Call it with every answer, and again after the pause with one that was held. `rows` is how many
 * have climbed to the name, and `waited` how long ago it was first asked. */
enum ancestor_step ancestors_review(struct ancestors *ancestors, const struct store_key *key,
                                    const struct answer *answer, size_t rows, usec waited);

/* A row has climbed to a failure in the cache. Returns true if that makes MANY_ROWS, so that the
 * name is to be asked again. */
bool ancestors_count_row(struct ancestors *ancestors, const struct store_key *key,
                         const struct answer *failure);
