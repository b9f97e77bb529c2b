/* What the three numbers of an SMIMEA record mean (RFC 6698 section 2.1), in RFC 7218's words. */
#pragma once

#include <openssl/sha.h>

#include "parsers/dns/smimea.h"

enum { USAGE_PKIX_TA, USAGE_PKIX_EE, USAGE_DANE_TA, USAGE_DANE_EE, USAGE_COUNT };
enum { SELECTOR_CERT, SELECTOR_SPKI, SELECTOR_COUNT };
enum { MATCHING_FULL, MATCHING_SHA256, MATCHING_SHA512, MATCHING_COUNT };

/* Any other record is to be ignored (RFC 6698 section 4.1). */
static inline bool smimea_is_usable(const struct smimea_record *record)
{
    size_t size = record->data.size;
    return record->usage < USAGE_COUNT && record->selector < SELECTOR_COUNT &&
           ((record->matching_type == MATCHING_FULL && size > 0) ||
            (record->matching_type == MATCHING_SHA256 && size == SHA256_DIGEST_LENGTH) ||
            (record->matching_type == MATCHING_SHA512 && size == SHA512_DIGEST_LENGTH));
}

/* Whether the record is about the mailbox's own certificate, and not a CA's. */
static inline bool usage_is_end_entity(uint8_t usage)
{
    return usage == USAGE_PKIX_EE || usage == USAGE_DANE_EE;
}

static inline bool smimea_holds_certificate(const struct smimea_record *record)
{
    return record->selector == SELECTOR_CERT && record->matching_type == MATCHING_FULL;
}
