/* Looks up one address's SMIMEA records. Only a DNSSEC-secure answer counts (RFC 8162 section 6),
 * so the records of any other answer are dropped here. */
#pragma once

#include "output/row/smimea_row.h"
#include "scanner/pipeline/pipeline.h"
#include "scanner/pipeline/subject.h"

struct smimea_lookup {
    struct waiter waiter;
    struct pipeline *pipeline;
    void (*done)(struct smimea_lookup *lookup);

    /* The result. */
    const struct answer *held; /* NULL if the subject is invalid. */
    enum status status;
    enum dnssec dnssec;
    uint32_t ttl;
    time_t checked_at;
};

/* The subject's name is an owner name (see smimea_owner.h), and must stay in place. Returns true if
 * the look-up is over already. Otherwise `done` is called later. */
bool smimea_lookup_start(struct smimea_lookup *lookup, struct pipeline *pipeline, uint64_t row,
                         const struct subject *subject, void (*done)(struct smimea_lookup *lookup));

/* Also safe for a look-up that is zeroed or has not ended. */
void smimea_lookup_release(struct smimea_lookup *lookup);

/* The row of a look-up that has ended, without its number and capabilities. It is valid until the
 * release, and its detail is in `detail`, whose contents are replaced. */
struct smimea_row smimea_lookup_row(const struct smimea_lookup *lookup,
                                    const struct subject *subject, struct buffer *detail);
