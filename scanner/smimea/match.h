/* Matches a certificate against SMIMEA records, by RFC 6698 section 2.1 as updated by RFC 7671.
 * Unlike there, an expired or revoked certificate never matches (RFC 8162 section 9). */
#pragma once

#include "scanner/smimea/path.h"

struct candidate {
    struct span der;
    struct span key_info;
    struct cert_paths paths;
};

/* `rrset` is not empty, and is DNSSEC-secure. The best record counts. Signatures are verified here
 * only for a trust anchor that comes whole in a record and is none of the candidate's ancestors. */
struct match_result match_records(const struct trust *trust, const struct candidate *candidate,
                                  struct span rrset);
