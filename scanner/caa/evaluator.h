/* What the commands that evaluate CAA share: starts an identifier's climb, and makes its row. */
#pragma once

#include "scanner/caa/corroborator.h"
#include "scanner/pipeline/pipeline.h"
#include "scanner/pipeline/subject.h"

struct caa_settings {
    struct issuer_profile issuer; /* As the options give it. A request may be to another. */
    bool decides;                 /* Some CA is named. */
    enum cert_type cert_type;     /* What a bare domain is checked for. */
    bool cert_type_given;
    bool nxdomain_cut;
};

/* The look-ups for one identifier. */
struct evaluation {
    struct climb climb;
    struct quorum_attempt *attempt; /* NULL without --perspectives. */
};

/* Set the first three and, if wanted, the climber's `step`. Leave the rest zero. */
struct evaluator {
    const struct caa_settings *settings;
    struct console *console;
    void (*done)(struct evaluation *evaluation);
    struct climber climber;

    struct corroborator corroborator;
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

/* Whether evaluator_start() needs a request, which it does only with remote perspectives. */
static inline bool evaluator_corroborates(const struct evaluator *evaluator)
{
    return evaluator->corroborator.clients;
}

/* Starts the look-ups for a subject of `task`. For an invalid one, calls `done` at once. */
void evaluator_start(struct evaluator *evaluator, struct task *task, const struct subject *subject,
                     const struct request *request, struct evaluation *evaluation);

/* Call it once, after `done`. The row lacks its number, and is valid until the next call or the
 * evaluation's release. */
void evaluator_row(struct evaluator *evaluator, const struct subject *subject,
                   const struct evaluation *evaluation, const struct request *request,
                   struct row *row);

/* Also safe for one that is zeroed or has not ended. */
void evaluation_release(struct evaluation *evaluation);

static inline struct evaluator *evaluator_of(const struct evaluation *evaluation)
{
    return CONTAINER_OF(evaluation->climb.climber, struct evaluator, climber);
}
