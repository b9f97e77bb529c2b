/* Parses domain names into lower-case A-labels (RFC 5890). */
#pragma once

#include "parsers/identifier/identifier.h"

/* Fills the name of `identifier` if `text` is a well-formed ASCII name, with a final dot or
 * without. This is the path that most rows take: one pass, and no reason given for failing. */
bool domain_read_ascii(struct identifier *identifier, struct span text);

/* The same for any name, U-labels included. Otherwise rejects `identifier`, with `flaw` if the
 * name is malformed. */
bool domain_read(struct identifier *identifier, struct span text, enum identifier_flaw flaw);
