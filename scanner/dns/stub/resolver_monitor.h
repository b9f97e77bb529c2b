/* Reports resolvers that are set aside or come back, and ends the job when none can serve it. */
#pragma once

#include "parsers/base/log.h"
#include "scanner/dns/stub/resolver_pool.h"

struct resolver_monitor {
    struct resolver_pool *pool;
    struct logger *logger;
};

/* Tells what resolver_pool_review() has changed. */
void resolver_monitor_report(struct resolver_monitor *monitor);

/* False, with a fault, if no resolver has passed its test, one breaks a rule of --strict, or an
 * outage has gone on too long. */
bool resolver_monitor_check(const struct resolver_monitor *monitor, usec now, struct fault *fault);
