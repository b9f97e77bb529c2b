/* Hashing that does not fail. If OpenSSL cannot hash, no row could be finished, so the program says
 * so and exits with status 1. */
#pragma once

#include <openssl/evp.h>

#include "parsers/base/span.h"

/* Writes the digest of `bytes` into `room`. A NULL `algorithm`, from a failed fetch, exits. */
struct span digest_of(const EVP_MD *algorithm, struct span bytes, uint8_t room[EVP_MAX_MD_SIZE]);
