/* Parses text into an identifier of any kind. */
#pragma once

#include "parsers/identifier/identifier.h"

/* Reads any form that a list may hold: display names, URLs, ports, brackets, U-labels.
 * Allocates only for a name that is not ASCII. */
void identifier_parse(struct identifier *identifier, struct span text);

/* Reads `text` as one given kind and in its bare form, as a certificate must hold it: no trimming,
 * URL, port or display name. KIND_DOMAIN admits a wildcard too. For KIND_IP, `text` is the
 * address's 4 or 16 bytes. */
void identifier_parse_exact(struct identifier *identifier, enum identifier_kind kind,
                            struct span text);
