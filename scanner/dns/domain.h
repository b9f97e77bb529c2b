/* Derives a registered domain, or a DNS operator, from a name and the Public Suffix List. */
#pragma once

#include <libpsl.h>

#include "parsers/dns/name.h"

/* The registered domain of `name`, a C string in lower case: example.co.uk for www.example.co.uk,
 * and for a reverse name its /16 or /32. None for the root, a TLD or a registry's own name. Only
 * the ICANN part of the Public Suffix List counts: github.io and its like are one zone each. */
struct span domain_of(const psl_ctx_t *suffixes, const char *name);

/* The operator of the name server `host`, a C string in lower case. It is the host's registered
 * domain without a final -123 in the first label, or one fixed name for an operator that uses
 * several suffixes. The result may lie in `room`. */
struct span operator_of(const psl_ctx_t *suffixes, const char *host, char room[NAME_WIRE_MAX]);
