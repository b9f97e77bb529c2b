/* The certificates or CRLs in a file: PEM blocks and DER objects, in any order and any container.
 * Damage costs the object that it hits, and no other. Memory does not grow with the file. */
#pragma once

#include "parsers/cert/pem.h"
#include "parsers/stream/source.h"

enum { BUNDLE_CERTIFICATE_MAX = 1 << 20, BUNDLE_CRL_MAX = 256 << 20 };

/* One object, or the place of one that cannot be read. It is valid during the visit. */
struct bundle_entry {
    const char *file;    /* With the member's name, in an archive. */
    uint64_t line;       /* Of a PEM block; else 0. */
    const char *problem; /* A static sentence, which quotes nothing. Then `der` is none. */
    struct span der;     /* One whole ASN.1 object. What is in it has not been checked. */
    size_t trust_size;   /* Of OpenSSL's trust settings, which follow `der`. */
};

/* Returns false to stop reading. */
typedef bool bundle_visitor(void *context, const struct bundle_entry *entry);

/* Visits what `path` has of the wanted content, in order. Keys and other blocks are passed over.
 * A file without that content gives one entry with a problem, and so does a member of an archive
 * in which there is no block at all. True if it reached the end; false if the visitor stopped it,
 * or with a fault. */
bool bundle_read(const char *path, enum pem_content wanted, const struct source_host *host,
                 bundle_visitor *visit, void *context, struct fault *fault);
