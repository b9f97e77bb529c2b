/* The 64-bit XXH3 hash of bytes that come in pieces. It shows change and damage, not forgery. */
#pragma once

#include <sys/types.h>

#include "parsers/base/span.h"

struct digest;

struct digest *digest_create(void);
void digest_destroy(struct digest *digest);
void digest_reset(struct digest *digest);

void digest_add(struct digest *digest, struct span bytes);

/* Adds up to `size` bytes of a file from `start` on, and sets `size` to how many there were. Leaves
 * the descriptor's offset alone. False with errno. */
bool digest_add_file(struct digest *digest, int fd, off_t start, uint64_t *size);

/* Of all that was added. More can be added afterwards. */
uint64_t digest_value(const struct digest *digest);
