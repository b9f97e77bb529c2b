/* Numbers of the DNS protocol, from the IANA registry "Domain Name System (DNS) Parameters". */
#pragma once

#include <stdbool.h>

enum { DNS_HEADER_SIZE = 12, DNS_MESSAGE_MAX = 65535, DNS_CLASS_IN = 1 };

/* Places in the RDATA of an RRSIG record (RFC 4034 section 3.1). */
enum { RRSIG_LABELS_AT = 3, RRSIG_TTL_AT = 4, RRSIG_SIGNER_AT = 18 };

enum dns_type {
    TYPE_A = 1,
    TYPE_NS = 2,
    TYPE_CNAME = 5,
    TYPE_SOA = 6,
    TYPE_MX = 15,
    TYPE_AAAA = 28,
    TYPE_DNAME = 39,
    TYPE_OPT = 41,
    TYPE_DS = 43,
    TYPE_RRSIG = 46,
    TYPE_NSEC = 47,
    TYPE_DNSKEY = 48,
    TYPE_NSEC3 = 50,
    TYPE_SMIMEA = 53,
    TYPE_CAA = 257,
};

enum dns_flag {
    FLAG_QR = 0x8000,
    FLAG_OPCODE = 0x7800,
    FLAG_AA = 0x0400,
    FLAG_TC = 0x0200,
    FLAG_RD = 0x0100,
    FLAG_RA = 0x0080,
    FLAG_AD = 0x0020,
    FLAG_CD = 0x0010,
    FLAG_RCODE = 0x000F,
};

enum dns_rcode {
    RCODE_NONE = -1, /* No reply came. */
    RCODE_NOERROR = 0,
    RCODE_FORMERR = 1,
    RCODE_SERVFAIL = 2,
    RCODE_NXDOMAIN = 3,
    RCODE_NOTIMP = 4,
    RCODE_REFUSED = 5,
};

/* Extended DNS Errors (RFC 8914 section 4). */
enum dns_extended_error {
    EDE_NONE = -1,
    EDE_STALE_ANSWER = 3,
    EDE_FORGED_ANSWER = 4,
    EDE_DNSSEC_BOGUS = 6, /* From here to NSEC Missing, each is a way to fail validation. */
    EDE_NSEC_MISSING = 12,
    EDE_BLOCKED = 15, /* Blocked, Censored and Filtered. */
    EDE_FILTERED = 17,
    EDE_STALE_NXDOMAIN = 19,
    EDE_NO_REACHABLE_AUTHORITY = 22,
    EDE_NETWORK_ERROR = 23,
    EDE_INVALID_DATA = 24,
};

static inline bool extended_error_is_bogus(int code)
{
    return code >= EDE_DNSSEC_BOGUS && code <= EDE_NSEC_MISSING;
}

/* The registry's mnemonic, or NULL if it has none. */
const char *rcode_name(int rcode);
const char *extended_error_name(int code);
