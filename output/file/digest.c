/* XXH3's functions fail only when they are given no state. OpenSSL may be set up without SHA-256,
 * which is no reason to lose a scan: that hash is then not known. */
#include "output/file/digest.h"

#include <openssl/evp.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

#include "output/format/json_values.h"
#include "parsers/base/memory.h"

enum { READ_SIZE = 256 * 1024 };

struct digest {
    uint64_t size;
    XXH3_state_t *xxh3;
    EVP_MD_CTX *sha256; /* NULL if it is not wanted, or has failed. */
};

static void drop_sha256(struct digest *digest)
{
    EVP_MD_CTX_free(digest->sha256);
    digest->sha256 = NULL;
}

struct digest *digest_create(bool with_sha256)
{
    struct digest *digest = memory_new(1, sizeof *digest);
    digest->xxh3 = memory_check(XXH3_createState());
    XXH3_64bits_reset(digest->xxh3);
    digest->sha256 = with_sha256 ? memory_check(EVP_MD_CTX_new()) : NULL;
    if (digest->sha256 && !EVP_DigestInit_ex(digest->sha256, EVP_sha256(), NULL))
        drop_sha256(digest);
    return digest;
}

void digest_destroy(struct digest *digest)
{
    if (!digest)
        return;
    XXH3_freeState(digest->xxh3);
    drop_sha256(digest);
    free(digest);
}

void digest_add(struct digest *digest, struct span bytes)
{
    digest->size += bytes.size;
    XXH3_64bits_update(digest->xxh3, bytes.data, bytes.size);
    if (digest->sha256 && !EVP_DigestUpdate(digest->sha256, bytes.data, bytes.size))
        drop_sha256(digest);
}

bool digest_add_file(struct digest *digest, int fd, off_t start, uint64_t size)
{
    char *block = memory_new(1, READ_SIZE);
    ssize_t count;
    while ((count = pread(fd, block, size < READ_SIZE ? (size_t)size : READ_SIZE, start)) > 0) {
        digest_add(digest, (struct span){block, (size_t)count});
        start += count;
        size -= (uint64_t)count;
    }
    free(block);
    return count == 0;
}

uint64_t digest_size(const struct digest *digest)
{
    return digest->size;
}

uint64_t digest_value(const struct digest *digest)
{
    return XXH3_64bits_digest(digest->xxh3);
}

static json_t *sha256_of(const struct digest *digest)
{
    EVP_MD_CTX *copy = memory_check(EVP_MD_CTX_new());
    uint8_t hash[EVP_MAX_MD_SIZE];
    unsigned size;
    struct buffer text = {0};
    if (EVP_MD_CTX_copy_ex(copy, digest->sha256) && EVP_DigestFinal_ex(copy, hash, &size))
        buffer_put_hex(&text, (struct span){(const char *)hash, size});
    json_t *json = json_text((struct span){text.data, text.size});
    buffer_free(&text);
    EVP_MD_CTX_free(copy);
    return json;
}

json_t *digest_to_json(const struct digest *digest, const char *path)
{
    json_t *object = json_object();
    json_put(object, "path", json_text(span_of(path)));
    json_put(object, "bytes", digest ? json_count(digest->size) : json_null());
    json_put(object, "sha256", digest && digest->sha256 ? sha256_of(digest) : json_null());
    return object;
}
