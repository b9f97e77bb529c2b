/* The CA certificates and CRLs that the user gave. Once loaded, any thread may read them. */
#pragma once

#include <openssl/x509.h>

#include "parsers/base/buffer.h"
#include "parsers/base/fault.h"

enum trust_role { TRUST_STORE, TRUST_CHAIN, TRUST_CRL };

/* A certificate of the trust store or the chain. */
struct authority {
    X509 *x509;
    struct buffer der;
    struct buffer key_info;
    bool in_store;
};

struct revocation_list {
    X509_CRL *crl;
    const struct authority *signer; /* Set by trust_check_crls(). */
    bool *anchors; /* For each authority: whether it is a signer, or has a valid path from one. */
    const char *file;
};

/* Zeroed, it is empty. */
struct trust {
    bool has_store;
    STACK_OF(X509) * all;
    struct authority *authorities; /* As in `all`. */
    size_t authority_count;
    struct revocation_list *crls;
    size_t crl_count;
};

void trust_free(struct trust *trust);

/* Adds what is in `path`, which must outlive `trust`, and sets `digest` to a hash of that. Any
 * damage in the file is a fault. Load the trust store first. */
bool trust_load(struct trust *trust, enum trust_role role, const char *path, uint64_t *digest,
                struct fault *fault);

/* Whether `authority` may sign CRLs, and has signed this one. */
bool authority_signed_crl(const struct authority *authority, X509_CRL *crl);

/* Call after the last file. A usage fault if a CRL cannot be verified, or is out of date. */
bool trust_check_crls(struct trust *trust, struct fault *fault);
