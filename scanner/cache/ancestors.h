/* When a name fails that many rows have climbed to, such as a top-level domain, it is asked again
 * for up to --outage-wait before it fails them all. It gets that time once, until it has answered
 * again. A dead domain never gets it, since its hosts fail before they climb. */
#pragma once

#include "parsers/base/log.h"
#include "scanner/cache/store.h"

enum { MANY_ROWS = 20 };

/* Set the first three, and leave the rest zero. */
struct ancestors {
    usec wait;
    const char *perspective; /* The id of a remote one, or NULL. */
    struct logger *logger;

    unsigned warnings;
    struct failing_ancestor {
        uint32_t hash;
        uint16_t rows; /* That its latest failure has held up or failed; at most MANY_ROWS. */
        enum { ANCESTOR_FAILED, ANCESTOR_RETRYING, ANCESTOR_GIVEN_UP } state;
    } failing[4096]; /* By hash. */
};

/* An engine may fail at once, before the rows that are on their way have come. So a failure is not
 * handed on sooner than this, and nothing is asked again sooner. */
#define ANCESTOR_PAUSE SECOND

enum ancestor_step { ANCESTOR_DELIVER, ANCESTOR_HOLD, ANCESTOR_ASK_AGAIN };

/* Takes every answer, and one that was held once more after the pause. `rows` have climbed to it,
 * and it was first asked `waited` ago. */
enum ancestor_step ancestors_review(struct ancestors *ancestors, const struct store_key *key,
                                    const struct answer *answer, size_t rows, usec waited);

/* A row has climbed to a failure in the cache. Returns whether so many now have that it is to be
 * asked again. */
bool ancestors_count_row(struct ancestors *ancestors, const struct store_key *key,
                         const struct answer *failure);
