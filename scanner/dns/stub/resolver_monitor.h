/* Tells the user what becomes of a pool's resolvers, and ends a job that they cannot serve. */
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
