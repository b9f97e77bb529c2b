/* Holds what finished rows need of their answers until they are written. Equal answers are held
 * once, so half a million rows that wait behind a slow one share a large RRset. */
#pragma once

#include "scanner/dns/answer.h"

struct shelf;

struct shelf *shelf_create(void);
void shelf_destroy(struct shelf *shelf); /* With all that it holds. */

/* A copy of the answer's failure, rcode, alias and RRset, valid until shelf_release(). */
const struct answer *shelf_hold(struct shelf *shelf, const struct answer *answer);
void shelf_release(struct shelf *shelf, const struct answer *held);

/* In bytes. */
size_t shelf_size(const struct shelf *shelf);
