/* Incremental hashes. The 64-bit XXH3 lets a later run detect change or damage. The SHA-256 is for
 * publication, and costs ten times as much. */
#pragma once

#include <jansson.h>
#include <sys/types.h>

#include "parsers/base/span.h"

struct digest;

struct digest *digest_create(bool with_sha256);
void digest_destroy(struct digest *digest);

void digest_add(struct digest *digest, struct span bytes);

/* Adds up to `size` bytes of a file from `start` on. Leaves the descriptor's offset alone. False
 * with errno. */
bool digest_add_file(struct digest *digest, int fd, off_t start, uint64_t size);

/* Both cover all bytes added so far. More can be added afterwards. */
uint64_t digest_size(const struct digest *digest);
uint64_t digest_value(const struct digest *digest);

/* An object of `path`, `bytes` and `sha256`, with null for what is not known. `digest` may be
 * NULL. */
json_t *digest_to_json(const struct digest *digest, const char *path);
