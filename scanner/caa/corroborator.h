/* Repeats at every remote perspective a check that the primary one would allow (Baseline
 * Requirements section 3.2.2.9). A perspective corroborates if its decision is at least as good. */
#pragma once

#include "parsers/model/row.h"
#include "scanner/caa/climb.h"
#include "scanner/clients/clients.h"

/* The climbs of one identifier at the remote perspectives. */
struct quorum_attempt;

struct corroborator {
    const struct clients *clients;
    enum cert_type cert_type;
    void (*done)(void *owner);
    struct climber climbers[PERSPECTIVES_MAX];
    struct perspective_verdict verdicts[PERSPECTIVES_MAX]; /* Of the latest row. */
    uint32_t failures[1024]; /* How many attempts have missed the quorum, by the name's hash. */
};

/* The remote perspectives climb as `primary` does. */
void corroborator_init(struct corroborator *corroborator, const struct clients *clients,
                       const struct climber *primary, enum cert_type cert_type,
                       void (*done)(void *owner));

/* Copies `request`, but not the text that it points to. Sets `size` to the memory that it takes. */
struct quorum_attempt *quorum_attempt_create(struct corroborator *corroborator, void *owner,
                                             enum identifier_kind kind,
                                             const struct request *request, size_t *size);
void quorum_attempt_destroy(struct quorum_attempt *attempt); /* Accepts NULL. */

/* Asks the perspectives, if the primary climb allows issuance. Returns true if the attempt is over
 * already. Otherwise the corroborator's `done` is called later. */
bool quorum_attempt_start(struct quorum_attempt *attempt, const struct climb *primary);

/* Adds the perspectives' verdicts to a row that has the primary's. They are valid until the next
 * call. Counts the row in each perspective's statistics. */
void quorum_attempt_finish(const struct quorum_attempt *attempt, struct row *row);
