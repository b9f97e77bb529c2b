/* The MX record (RFC 1035 section 3.3.9). In an RRset its name is uncompressed. */
#pragma once

#include "parsers/dns/rrset.h"

enum { MX_PREFERENCE_SIZE = 2 };

/* Whether any record has an exchange other than the root, which means "no mail" (RFC 7505). */
static inline bool mx_names_a_host(struct span rrset)
{
    for (struct span rdata; rrset_next(&rrset, &rdata);)
        if (rdata.size > MX_PREFERENCE_SIZE + 1)
            return true;
    return false;
}
