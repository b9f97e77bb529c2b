/* XXH3's functions fail only when they are given no state. */
#include "output/file/digest.h"

#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

#include "parsers/base/memory.h"

enum { READ_SIZE = 256 * 1024 };

struct digest {
    XXH3_state_t *state;
};

struct digest *digest_create(void)
{
    struct digest *digest = memory_new(1, sizeof *digest);
    digest->state = memory_check(XXH3_createState());
    digest_reset(digest);
    return digest;
}

void digest_destroy(struct digest *digest)
{
    if (digest)
        XXH3_freeState(digest->state);
    free(digest);
}

void digest_reset(struct digest *digest)
{
    XXH3_64bits_reset(digest->state);
}

void digest_add(struct digest *digest, struct span bytes)
{
    XXH3_64bits_update(digest->state, bytes.data, bytes.size);
}

bool digest_add_file(struct digest *digest, int fd, off_t start, uint64_t *size)
{
    char *block = memory_new(1, READ_SIZE);
    uint64_t left = *size;
    ssize_t count;
    while ((count = pread(fd, block, left < READ_SIZE ? (size_t)left : READ_SIZE, start)) > 0) {
        digest_add(digest, (struct span){block, (size_t)count});
        start += count;
        left -= (uint64_t)count;
    }
    *size -= left;
    free(block);
    return count == 0;
}

uint64_t digest_value(const struct digest *digest)
{
    return XXH3_64bits_digest(digest->state);
}
