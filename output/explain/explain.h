/* A row as prose, for `caascan check`. The text holds no control bytes but line ends. */
#pragma once

#include "output/row/row.h"
#include "output/row/smimea_row.h"

/* The answer for one name of a climb. */
struct climb_step {
    struct span name;
    bool failed;
    int rcode;
    enum dnssec dnssec;
    uint32_t ttl;
    struct span alias;
    struct span rrset;
    struct span trace; /* The way from the root, in lines. */
};

/* `out` holds the earlier steps. A line of the trace that they have is left out. */
void explain_step(const struct climb_step *step, struct buffer *out);

/* `steps` is what explain_step() made of the climb. `record` is the one that decided, and
 * `parameter` the tag that stood in the way, where the row's reason has them. */
void explain_row(const struct row *row, struct span steps, const struct caa_record *record,
                 struct span parameter, struct buffer *out);

/* The section that follows a row under --strict. */
void explain_request(const struct request *request, struct buffer *out);

/* The section that follows the row of an address under --smimea. */
void explain_smimea(const struct smimea_row *row, struct buffer *out);
