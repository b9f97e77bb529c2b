/* CAA records as results hold them: `0 issue "a" | 0 iodef "b"`. A byte outside printable ASCII,
 * a quote, a backslash, and in a tag a space or a bar, is \DDD. So the text reads back exactly. */
#pragma once

#include "parsers/base/buffer.h"
#include "parsers/dns/caa.h"

void caa_print_tag(struct buffer *out, struct span tag);
void caa_print_value(struct buffer *out, struct span value);
void caa_print_record(struct buffer *out, const struct caa_record *record);
void caa_print_rrset(struct buffer *out, struct span rrset);
