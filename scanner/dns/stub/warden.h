/* Tells the user what becomes of a roster's resolvers, and ends a job that they cannot serve. */
#pragma once

#include "output/status/console.h"
#include "scanner/dns/stub/roster.h"

/* Set the first two, and zero the rest. */
struct warden {
    struct roster *roster;
    struct console *console;
    bool told_of_overload;
};

/* Tells what roster_review() has changed. */
void warden_tell(struct warden *warden);

/* False, with a fault, if no resolver has passed its test, one breaks a rule of --strict, or an
 * outage has gone on too long. */
bool warden_check(const struct warden *warden, usec now, struct fault *fault);
