/* Reads back what caa/text.h prints. Each function appends to an RRset (see dns/rrset.h), with the
 * tag in lower case. After false the RRset is not to be used. */
#pragma once

#include "parsers/base/buffer.h"

/* One record, from its three parts as they are printed, the value without its quotes. */
bool caa_parse_record(struct buffer *rrset, struct span flags, struct span tag, struct span value);

/* Records that are split by '|'. The empty text has none. */
bool caa_parse_rrset(struct buffer *rrset, struct span text);
