/* Makes an identifier's row from its climb. */
#pragma once

#include "output/row.h"
#include "scanner/climb.h"
#include "scanner/policy.h"
#include "scanner/subject.h"

/* Set the first two and leave the rest zero. */
struct judge {
    const struct issuer_profile *issuer;
    enum cert_type cert_type; /* What a bare domain is checked for. */

    struct verdict verdict; /* Behind the latest row. */
    struct buffer issuer_spans;
    struct buffer issuers;
    struct buffer detail;
};

void judge_free(struct judge *judge);

/* `climb` has ended, or `subject` is invalid and has none. The row lacks its number, and is valid
 * until the next call or the climb's release. */
void judge_row(struct judge *judge, const struct subject *subject, const struct climb *climb,
               const struct request *request, struct row *row);
