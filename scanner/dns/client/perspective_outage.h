/* Handles remote perspectives that are down.
 *
 * Their queries fail at once while the others can still make a quorum. Otherwise rows wait, as in
 * any outage. */
#pragma once

#include "scanner/dns/client/client.h"

struct perspective_outage {
    const struct perspective_list *perspectives;
    struct logger *logger;
    struct client *clients[PERSPECTIVES_MAX]; /* One for each. */
    uint32_t skipped; /* The set of perspectives that have been skipped so far. */
};

/* Call it after the clients have worked. False, with a fault, if the outage has lasted too long. */
bool perspective_outage_review(struct perspective_outage *outage, struct fault *fault);
