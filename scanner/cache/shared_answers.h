/* Holds what finished rows need of their answers until they are written. Equal answers are held
 * once, so half a million rows that wait behind a slow one share a large RRset. */
#pragma once

#include "scanner/dns/answer.h"

struct shared_answers;

struct shared_answers *shared_answers_create(void);
void shared_answers_destroy(struct shared_answers *shared); /* With all that it holds. */

/* A copy of the answer's failure, rcode, strings and RRset, valid until shared_answers_release().
 */
const struct answer *shared_answers_hold(struct shared_answers *shared,
                                         const struct answer *answer);
void shared_answers_release(struct shared_answers *shared, const struct answer *held);

/* In bytes. */
size_t shared_answers_size(const struct shared_answers *shared);
