#include "parsers/cert/digest.h"

#include <stdio.h>
#include <stdlib.h>

struct span digest_of(const EVP_MD *algorithm, struct span bytes, uint8_t room[EVP_MAX_MD_SIZE])
{
    unsigned size = 0;
    if (!algorithm || !EVP_Digest(bytes.data, bytes.size, room, &size, algorithm, NULL)) {
        fputs("caascan: OpenSSL cannot compute SHA-2; check its providers in openssl.cnf\n",
              stderr);
        _Exit(1);
    }
    return (struct span){(const char *)room, size};
}
