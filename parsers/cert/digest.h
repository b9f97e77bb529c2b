/* Hashing that does not fail. If OpenSSL cannot hash, that strikes every row like a lack of memory:
 * the program says so and exits with status 1. */
#pragma once

#include <openssl/evp.h>

#include "parsers/base/span.h"

/* The digest of `bytes`, which is kept in `room`. `algorithm` is NULL if it could not be fetched.
 */
struct span digest_of(const EVP_MD *algorithm, struct span bytes, uint8_t room[EVP_MAX_MD_SIZE]);
