/* Computes the owner name of the SMIMEA records of an email address (RFC 8162 section 3). */
#pragma once

#include "parsers/identifier/identifier.h"

/* Replaces the name of an email address by the owner name of its records. Any other identifier
 * becomes invalid, and so does an address whose domain leaves no room for the two labels. If
 * OpenSSL cannot hash, the program says so and exits with status 1. */
void smimea_owner(struct identifier *identifier);
