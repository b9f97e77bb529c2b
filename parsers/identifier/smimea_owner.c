#include "parsers/identifier/smimea_owner.h"

#include <openssl/sha.h>
#include <stdio.h>
#include <stdlib.h>
#include <uninorm.h>

#include "parsers/base/buffer.h"
#include "parsers/base/memory.h"

enum { HASH_SIZE = 28 };

#define SERVICE SPAN("._smimecert.")

/* Drops comments, white space outside quotes, the quotes and the backslashes of a local part that
 * is known to be well-formed. Case stays: only the recipient's server may interpret it. */
static void put_canonical(struct span local_part, struct buffer *out)
{
    bool quoted = false;
    size_t comments = 0;
    for (size_t i = 0; i < local_part.size; i++) {
        bool escaped = local_part.data[i] == '\\' && i + 1 < local_part.size;
        char c = local_part.data[escaped ? ++i : i];
        if (!escaped && !quoted && c == '(')
            comments++;
        else if (comments > 0)
            comments -= !escaped && c == ')';
        else if (!escaped && c == '"')
            quoted = !quoted;
        else if (quoted || (c != ' ' && c != '\t'))
            buffer_put_char(out, c);
    }
}

static void hash(struct span text, uint8_t digest[SHA256_DIGEST_LENGTH])
{
    const uint8_t *bytes = (const uint8_t *)text.data;
    size_t size = text.size;
    uint8_t *normal = text_is_ascii(text)
                          ? NULL
                          : memory_check(u8_normalize(UNINORM_NFC, bytes, size, NULL, &size));

    /* Hashing would fail for every address, so treat it like a lack of memory. */
    if (!SHA256(normal ? normal : bytes, size, digest)) {
        fputs("caascan: OpenSSL cannot compute SHA-256; check its providers in openssl.cnf\n",
              stderr);
        _Exit(1);
    }
    free(normal);
}

void smimea_owner(struct identifier *identifier)
{
    if (identifier->kind == KIND_INVALID)
        return;
    if (identifier->kind != KIND_EMAIL) {
        identifier_reject(identifier, FLAW_BAD_EMAIL, "only an email address has SMIMEA records");
        return;
    }
    if (2 * HASH_SIZE + SERVICE.size + identifier->name_size > NAME_TEXT_MAX) {
        identifier_reject(identifier, FLAW_TOO_LONG,
                          "the domain is too long to have an SMIMEA name below it");
        return;
    }
    struct buffer text = {0};
    uint8_t digest[SHA256_DIGEST_LENGTH];
    put_canonical(identifier->local_part, &text);
    hash(buffer_span(&text), digest);

    text.size = 0;
    buffer_put_hex(&text, (struct span){(const char *)digest, HASH_SIZE});
    buffer_put(&text, SERVICE);
    buffer_put(&text, identifier_name(identifier));
    memcpy(identifier->name, text.data, text.size);
    identifier->name_size = text.size;
    buffer_free(&text);
}
