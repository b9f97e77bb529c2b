/* The upstream for --unbound-conf, in which libunbound resolves from the root and validates.
 *
 * An exchange ends as it would at a validating resolver. A secure answer is authentic, and a bogus
 * one is SERVFAIL with EDE_DNSSEC_BOGUS and no data. Only its question counts: libunbound chooses
 * EDNS and TCP, and checking cannot be disabled. An exchange that --zone-rate holds back waits, and
 * its `sent_at` and its timeout start when it is let go. */
#pragma once

#include "scanner/dns/settings.h"
#include "scanner/dns/stub/upstream.h"

/* Sends nothing. NULL if a file is unreadable or wrong. `network` and `settings` must outlive the
 * upstream. */
struct upstream *embedded_create(struct network *network, const struct dns_settings *settings,
                                 struct fault *fault);
