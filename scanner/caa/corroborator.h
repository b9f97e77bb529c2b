/* Climbs and evaluates again at every remote perspective what the primary one would allow (Baseline
 * Requirements section 3.2.2.9). A remote corroborates if its decision is at least as good. */
#pragma once

#include "output/row/row.h"
#include "scanner/caa/climb.h"
#include "scanner/caa/policy.h"
#include "scanner/pipeline/views.h"

/* The remote climbs of one identifier. */
struct second_opinions;

struct corroborator {
    const struct views *views;
    enum cert_type cert_type;
    void (*done)(void *owner);
    struct climber climbers[PERSPECTIVES_MAX];
    struct perspective_verdict verdicts[PERSPECTIVES_MAX]; /* Of the latest row. */
};

/* The remotes climb as `primary` does. */
void corroborator_init(struct corroborator *corroborator, const struct views *views,
                       const struct climber *primary, enum cert_type cert_type,
                       void (*done)(void *owner));

/* Copies `request`, but not the text that it points to. Sets `size` to the memory that it takes. */
struct second_opinions *second_opinions_create(struct corroborator *corroborator, void *owner,
                                               enum identifier_kind kind,
                                               const struct request *request, size_t *size);
void second_opinions_destroy(struct second_opinions *opinions); /* Which may be NULL. */

/* Asks the remotes, if the primary climb allows issuance. Then, or at once, calls `done`. */
void second_opinions_ask(struct second_opinions *opinions, const struct climb *primary);

/* What they came to, counted in each remote's figures. It is valid until the next call. */
void second_opinions_weigh(const struct second_opinions *opinions, struct row *row);
