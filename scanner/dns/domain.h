/* Whose servers a name is asked at, as far as the name shows. */
#pragma once

#include <libpsl.h>

#include "parsers/base/span.h"

/* The registered domain of `name`, a C string in lower case: example.co.uk for www.example.co.uk,
 * and for a reverse name its /16 or /32. None for the root, a TLD or a registry's own name. Only
 * the ICANN part of the Public Suffix List counts: github.io and its like are one zone each. */
struct span domain_of(const psl_ctx_t *suffixes, const char *name);
