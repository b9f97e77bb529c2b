/* Email addresses as a certificate holds them: in a field of their own, or among other words. */
#pragma once

#include "parsers/identifier/identifier.h"

/* Reads a Mailbox of RFC 5321 section 4.1.2, which is narrower than an address in a header. If
 * `may_be_utf8`, it is as extended by RFC 6531, with A-labels or U-labels (RFC 9598, RFC 8398). */
void cert_mailbox_parse(struct identifier *identifier, struct span text, bool may_be_utf8);

/* Takes from `rest`, which is UTF-8, the next words that are meant as an address. False if there
 * are none. `identifier` is invalid if they are malformed, or it is unclear where they end. */
bool cert_mailbox_find(struct span *rest, struct span *text, struct identifier *identifier);
