/* Mistakes in CAA records. They are advice to whoever publishes the records, and no verdict
 * depends on them. */
#pragma once

#include "parsers/dns/caa.h"

/* In the order of their names. A set of findings has the bit 1 << finding for each. */
enum finding {
    FINDING_BAD_CONTACT,
    FINDING_BAD_IODEF,
    FINDING_BAD_PARAMETER,
    FINDING_MALFORMED_VALUE,
    FINDING_RESERVED_FLAGS,
    FINDING_SERVERS_DIFFER, /* About the zones on a climb, not about one record. */
    FINDING_UNKNOWN_TAG,
    FINDING_COUNT,
};

struct span finding_name(enum finding finding);

unsigned findings_of_record(const struct caa_record *record);
unsigned findings_of_rrset(struct span rrset);
