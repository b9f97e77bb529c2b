/* The SMIMEA record (RFC 8162 section 2), which has the format of TLSA (RFC 6698 section 2.1). */
#pragma once

#include "parsers/base/buffer.h"

struct smimea_record {
    uint8_t usage;
    uint8_t selector;
    uint8_t matching_type;
    struct span data;
};

/* The record points into `rdata`. False if the three numbers are not all there. */
bool smimea_record_parse(struct smimea_record *record, struct span rdata);

/* Takes the first record off an RRset (see rrset.h). False if there is none. */
bool smimea_next(struct span *rrset, struct smimea_record *record);

/* As in a zone file: `3 1 1 ab12`. */
void smimea_print_record(struct buffer *out, const struct smimea_record *record);
