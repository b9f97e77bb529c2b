/* What the commands that evaluate CAA share: starts an identifier's climb, and makes its row. */
#pragma once

#include "output/row/row.h"
#include "scanner/caa/climb.h"
#include "scanner/caa/policy.h"
#include "scanner/pipeline/pipeline.h"
#include "scanner/pipeline/subject.h"

struct caa_settings {
    struct issuer_profile issuer; /* As the options give it. A request may be to another. */
    bool decides;                 /* Some CA is named. */
    enum cert_type cert_type;     /* What a bare domain is checked for. */
    bool cert_type_given;
    bool nxdomain_cut;
};

/* Set the first two, and the climber's `done` and, if wanted, `step`. Leave the rest zero. */
struct evaluator {
    const struct caa_settings *settings;
    struct console *console;
    struct climber climber;

    struct pipeline *pipeline;
    struct verdict verdict; /* Behind the latest row. */
    bool must_warn_of_cert_type;
    struct buffer issuer_spans;
    struct buffer issuers;
    struct buffer detail;
};

void evaluator_free(struct evaluator *evaluator);

/* For work.begin. `context` is the evaluator, or a struct that starts with it. */
void evaluator_begin(void *context, struct pipeline *pipeline);

/* Starts the subject's climb. For an invalid subject, calls `done` at once. */
void evaluator_start(struct evaluator *evaluator, const struct subject *subject,
                     struct climb *climb);

/* `climb` has ended. The row lacks its number, and is valid until the next call or the climb's
 * release. */
void evaluator_row(struct evaluator *evaluator, const struct subject *subject,
                   const struct climb *climb, const struct request *request, struct row *row);

/* The evaluator that started a climb. */
static inline struct evaluator *evaluator_of(const struct climb *climb)
{
    return CONTAINER_OF(climb->climber, struct evaluator, climber);
}
