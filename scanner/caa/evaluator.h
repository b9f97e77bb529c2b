/* Evaluates CAA for one identifier: starts its climb and its corroboration, and makes its row. */
#pragma once

#include "parsers/model/subject.h"
#include "scanner/caa/corroborator.h"

struct caa_settings {
    struct issuer_profile issuer; /* As the options give it. A request may be to another. */
    bool decides;                 /* Some CA is named. */
    enum cert_type cert_type;     /* What a bare domain is checked for. */
    bool cert_type_given;
    bool nxdomain_cut;
};

/* Whether a decision on a bare domain would rest on a guess at the type of certificate. */
static inline bool caa_lacks_cert_type(const struct caa_settings *settings)
{
    return settings->decides && !settings->cert_type_given;
}

/* For such settings: false, with a usage fault, if the identifier is a bare domain. */
bool refuse_bare_domain(struct identifier *identifier, struct fault *fault);

/* The look-ups for one identifier. */
struct evaluation {
    struct climb climb;
    struct quorum_attempt *attempt; /* NULL without --perspectives. */
    size_t heap_size;               /* The bytes that `attempt` takes. */
};

/* Follows the name of the cut in `detail`. `evaluate` looks for it in stored rows, so it must stay.
 */
#define NXDOMAIN_CUT_DETAIL " does not exist and nothing below it was asked"

/* The caller sets `settings`, `done` and, if it wants, `climber.step`. */
struct evaluator {
    const struct caa_settings *settings;
    void (*done)(struct evaluation *evaluation);
    struct climber climber;

    struct corroborator corroborator;
    struct verdict verdict; /* Behind the latest row. */
    struct buffer issuer_spans;
    struct buffer issuers;
    struct buffer detail;
};

void evaluator_free(struct evaluator *evaluator);

/* Call it once the primary client has started, and before the first evaluator_start(). */
void evaluator_begin(struct evaluator *evaluator, const struct clients *clients,
                     struct shared_answers *shared);

/* Whether evaluator_start() needs a request, which it does only with remote perspectives. */
static inline bool evaluator_corroborates(const struct evaluator *evaluator)
{
    return evaluator->corroborator.clients;
}

/* Starts the look-ups for a subject of that row. Returns true if the evaluation is over already.
 * Otherwise `done` is called later. */
bool evaluator_start(struct evaluator *evaluator, uint64_t row, const struct subject *subject,
                     const struct request *request, struct evaluation *evaluation);

/* Call it once, when the evaluation is over. The row lacks its number, and is valid until the next
 * call or the evaluation's release. */
void evaluator_row(struct evaluator *evaluator, const struct subject *subject,
                   const struct evaluation *evaluation, const struct request *request,
                   struct row *row);

/* The issuers that `property` names in `rrset`: lower case, sorted, distinct and split by spaces.
 * The text is valid until the next call, or the next row. */
struct span evaluator_issuers(struct evaluator *evaluator, struct span rrset,
                              enum caa_tag property);

/* Also safe for one that is zeroed or has not ended. */
void evaluation_release(struct evaluation *evaluation);

static inline struct evaluator *evaluator_of(const struct evaluation *evaluation)
{
    return CONTAINER_OF(evaluation->climb.climber, struct evaluator, climber);
}
