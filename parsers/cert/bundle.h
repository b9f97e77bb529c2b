/* Reads the certificates, requests or CRLs in a file: PEM, DER, base64 and hex, alone or in PKCS
 * #7, in any order and container. Damage affects only the object that it is in. Memory is bounded.
 */
#pragma once

#include "parsers/cert/pem.h"
#include "parsers/stream/source.h"

enum { BUNDLE_CERTIFICATE_MAX = 1 << 20, BUNDLE_PKCS7_MAX = 64 << 20, BUNDLE_CRL_MAX = 256 << 20 };

/* One object, or the place of one that cannot be read. It is valid during the visit. */
struct bundle_entry {
    const char *file;         /* With the member's name, in an archive. */
    uint64_t line;            /* 0 for DER and in a table. */
    const char *problem;      /* A static sentence, which quotes nothing. Then `der` is none. */
    struct span der;          /* One ASN.1 object. What is in it has not been checked. */
    size_t trust_size;        /* Of OpenSSL's trust settings, which follow `der`. */
    const struct span *cells; /* In a table, those of its row that were asked for; else NULL. */
};

/* Returns false to stop reading. */
typedef bool bundle_visitor(void *context, const struct bundle_entry *entry);

/* The options, and then the state, which starts as zero. Without `visit`, reading stops at once. */
struct bundle_reader {
    enum pem_content wanted;
    bundle_visitor *visit;
    void *context;
    struct fault *fault;

    /* If set, takes the place of bundle_read_member(). */
    void (*read_member)(struct bundle_reader *reader, struct source *source);

    const char *file; /* These two go into each entry. */
    const struct span *cells;
    uint64_t entries;
    bool stopped;
};

/* Visits what `path` has of the wanted content, in order. Keys and other blocks are passed over.
 * A file without that content gives one entry with a problem, and so does a member of an archive
 * in which there is no block at all. True if it reached the end; false if the visitor stopped it,
 * or with a fault. */
bool bundle_read(struct bundle_reader *reader, const char *path, const struct source_host *host);

/* The rest is for a `read_member`. */

void bundle_read_member(struct bundle_reader *reader, struct source *source);
void bundle_read_cell(struct bundle_reader *reader, struct span cell);
void bundle_emit(struct bundle_reader *reader, struct bundle_entry entry);
