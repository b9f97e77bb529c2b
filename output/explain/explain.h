/* Explains a row in prose, for `caascan check`. The only control bytes in the text are line
 * feeds. */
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
    struct span trace; /* The queries from the root down, one on each line. */
};

/* Appends a step to the earlier steps in `out`. Omits trace lines that those already have. */
void explain_step(const struct climb_step *step, struct buffer *out);

/* `steps` is the output of explain_step(). `record` is the record that decided, and `parameter` the
 * tag of the parameter that did not match. Both are used only if the row's reason involves them. */
void explain_row(const struct row *row, struct span steps, const struct caa_record *record,
                 struct span parameter, struct buffer *out);

/* The section that follows a row under --strict. */
void explain_request(const struct request *request, struct buffer *out);

/* The section that follows the row of an address under --smimea. */
void explain_smimea(const struct smimea_row *row, struct buffer *out);
