/* The blocks in PEM text (RFC 7468), which may come in pieces of any size.
 *
 * OpenSSL's reader is of no use for a bundle that may be damaged: it holds a block of any size,
 * passes over one whose BEGIN line is hurt, and after a missing END line loses the next block. */
#pragma once

#include "parsers/base/buffer.h"

enum pem_content { PEM_OTHER, PEM_CERTIFICATE, PEM_CRL };

struct pem_block {
    bool wanted;         /* If not, nothing of the block was kept, and the rest is unset. */
    uint64_t line;       /* From 1. */
    const char *problem; /* A static sentence if the block is damaged. Then `bytes` is none. */
    struct span bytes;   /* Valid until the next call. */
    bool has_trust;      /* OpenSSL's trust settings may follow the certificate in `bytes`. */
};

/* Set the first two and leave the rest zero. */
struct pem {
    enum pem_content wanted;
    size_t limit; /* On a block's decoded size. */

    uint64_t line_ends;
    char previous;
    size_t dashes; /* In a row, just read. */
    bool in_boundary;
    size_t boundary_size;
    char boundary[64]; /* What follows the dashes, such as "BEGIN CERTIFICATE". */

    const struct pem_label *label; /* Of the open block, if that is wanted. */
    struct pem_block block;
    struct buffer base64;
    struct buffer decoded;
};

void pem_free(struct pem *pem);

/* Takes from `text` up to the end of the next block. False if `text` ran out first. */
bool pem_take(struct pem *pem, struct span *text, struct pem_block *block);

/* The text is over. Call until it returns false, for the blocks that were left open. */
bool pem_finish(struct pem *pem, struct pem_block *block);
