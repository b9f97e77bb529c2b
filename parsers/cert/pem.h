/* The blocks in PEM text (RFC 7468), which may come in pieces of any size. Between and inside other
 * blocks, base64 or hex that looks like a certificate counts as a block too.
 *
 * OpenSSL's reader is of no use for a bundle that may be damaged: it holds a block of any size,
 * passes over one whose BEGIN line is damaged, and after a missing END line loses the next
 * block. */
#pragma once

#include "parsers/cert/bare.h"

#define PEM_START SPAN("-----BEGIN ")

enum pem_content {
    PEM_CERTIFICATE, /* Also requests and PKCS #7. */
    PEM_CRL,
};

struct pem_block {
    uint64_t line;       /* From 1. */
    const char *problem; /* A static sentence if the block is damaged. Then `bytes` is none. */
    struct span bytes;   /* Valid during the call. */
    bool has_trust;      /* OpenSSL's trust settings may follow the certificate in `bytes`. */
    bool is_pem;         /* The bytes are PEM again, as in a Kubernetes secret. */
};

/* The options, and then the state, which starts as zero. It must not move in memory. */
struct pem {
    enum pem_content wanted;
    size_t limit;       /* On a block's decoded size, */
    size_t pkcs7_limit; /* and on that of one which may hold many certificates. */
    void (*found)(void *context, const struct pem_block *block);
    void *context;
    void (*found_binary)(void *context); /* May be NULL. Called for each byte that no text has. */

    bool has_blocks; /* Wanted or not. */
    uint64_t line_ends;
    char previous;
    bool escaped;  /* A backslash was just read. */
    size_t dashes; /* In a row, just read. */
    bool in_boundary;
    size_t boundary_size;
    char boundary[64]; /* What follows the dashes, such as "BEGIN CERTIFICATE". */

    const struct pem_label *label; /* Of the open block, if that is wanted. */
    struct pem_block block;
    struct buffer base64;
    struct buffer decoded;
    struct bare bare;
};

void pem_free(struct pem *pem);

void pem_take(struct pem *pem, struct span text);

/* The text is over, or something else interrupts it. Ends the blocks that were left open. */
void pem_finish(struct pem *pem);
