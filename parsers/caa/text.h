/* Prints CAA records as results hold them: `0 issue "a" | 0 iodef "b"`. These are escaped as \DDD,
 * so that the text reads back exactly: a byte outside printable ASCII, a quote, a backslash, and in
 * a tag also a space or a '|'. */
#pragma once

#include "parsers/base/buffer.h"
#include "parsers/dns/caa.h"

void caa_print_tag(struct buffer *out, struct span tag);
void caa_print_value(struct buffer *out, struct span value);
void caa_print_record(struct buffer *out, const struct caa_record *record);
void caa_print_rrset(struct buffer *out, struct span rrset);
