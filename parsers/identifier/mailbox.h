/* Email addresses (RFC 5322 section 3.4, with the UTF-8 of RFC 6532). */
#pragma once

#include "parsers/identifier/identifier.h"

/* Reads an address of plain ASCII, as most are. False, and no reason given, for anything else. */
bool mailbox_read_ascii(struct identifier *identifier, struct span text);

/* Reads `local@domain` and nothing around it (RFC 5321 section 4.1.2), or rejects `identifier`. */
void mailbox_read_bare(struct identifier *identifier, struct span text);

/* Reads one address as a header or a link has it: with a display name, comments or `mailto:`.
 * Text that may hold a second identifier is rejected, since that one would go unchecked. */
void mailbox_read(struct identifier *identifier, struct span text);
