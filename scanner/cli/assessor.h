/* What the commands that evaluate CAA share: the climber and the judge, set up from the options,
 * and the warnings that a CA needs. */
#pragma once

#include "scanner/cli/options.h"
#include "scanner/judge.h"

struct assessor {
    const struct options *options;
    struct console *console;
    struct pipeline *pipeline;
    struct climber climber; /* The command sets `done`, and `step` if it likes. */
    struct judge judge;
    bool warned_of_cert_type;
};

void assessor_init(struct assessor *assessor, const struct options *options,
                   struct console *console);
void assessor_free(struct assessor *assessor);

/* For work.begin. `context` is the assessor, or a struct that starts with it. */
void assessor_begin(void *context, struct pipeline *pipeline);

/* Starts the subject's climb. For an invalid subject, calls `done` at once. */
void assessor_start(struct assessor *assessor, const struct subject *subject, struct climb *climb);

/* The assessor that started a climb. */
static inline struct assessor *assessor_of(const struct climb *climb)
{
    return CONTAINER_OF(climb->climber, struct assessor, climber);
}
