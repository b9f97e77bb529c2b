#include "scanner/smimea/trust.h"

#include <inttypes.h>
#include <openssl/x509v3.h>
#include <stdlib.h>
#include <xxhash.h>

#include "parsers/base/memory.h"
#include "parsers/cert/bundle.h"
#include "parsers/cert/certificate.h"
#include "parsers/cert/der.h"

struct loading {
    struct trust *trust;
    enum trust_role role;
    const char *path;
    uint64_t digest;
    struct fault *fault;
    size_t count;
};

void trust_free(struct trust *trust)
{
    for (size_t i = 0; i < trust->authority_count; i++) {
        X509_free(trust->authorities[i].x509);
        buffer_free(&trust->authorities[i].der);
        buffer_free(&trust->authorities[i].key_info);
    }
    for (size_t i = 0; i < trust->crl_count; i++) {
        X509_CRL_free(trust->crls[i].crl);
        free(trust->crls[i].anchors);
    }
    sk_X509_free(trust->all);
    free(trust->authorities);
    free(trust->crls);
}

static bool is_loaded(const struct trust *trust, struct span der)
{
    for (size_t i = 0; i < trust->authority_count; i++)
        if (span_equal(buffer_span(&trust->authorities[i].der), der))
            return true;
    return false;
}

/* Trust settings are kept: they may say that a root is not to be trusted for email. */
static bool add_authority(struct loading *loading, const struct bundle_entry *entry)
{
    struct trust *trust = loading->trust;
    const uint8_t *der = (const uint8_t *)entry->der.data;
    if (is_loaded(trust, entry->der))
        return true;
    struct authority authority = {
        .x509 = d2i_X509_AUX(NULL, &der, (long)(entry->der.size + entry->trust_size)),
        .in_store = loading->role == TRUST_STORE};
    if (!authority.x509)
        return false;
    buffer_put(&authority.der, entry->der);
    certificate_put_key_info(authority.x509, &authority.key_info);
    if (!trust->all)
        trust->all = memory_check(sk_X509_new_null());
    memory_check(sk_X509_push(trust->all, authority.x509) > 0 ? trust->all : NULL);
    trust->has_store |= authority.in_store;
    ARRAY_APPEND(trust->authorities, trust->authority_count, authority);
    return true;
}

static bool add_crl(struct loading *loading, const struct bundle_entry *entry)
{
    struct trust *trust = loading->trust;
    const uint8_t *der = (const uint8_t *)entry->der.data;
    struct revocation_list list = {.crl = d2i_X509_CRL(NULL, &der, (long)entry->der.size),
                                   .file = loading->path};
    if (!list.crl)
        return false;
    ARRAY_APPEND(trust->crls, trust->crl_count, list);
    return true;
}

static bool on_entry(void *context, const struct bundle_entry *entry)
{
    struct loading *loading = context;
    bool is_crl = loading->role == TRUST_CRL;
    if (!is_crl && der_kind_of(entry->der) == DER_REQUEST)
        return true;
    if (!entry->problem && (is_crl ? add_crl : add_authority)(loading, entry)) {
        loading->count++;
        loading->digest = XXH3_64bits_withSeed(entry->der.data, entry->der.size + entry->trust_size,
                                               loading->digest);
        return true;
    }
    const char *problem = entry->problem ? entry->problem
                          : is_crl       ? "the data is not a well-formed CRL"
                                         : "the data is not a well-formed X.509 certificate";
    return entry->line
               ? fault_fail(loading->fault, "%s:%" PRIu64 ": %s", entry->file, entry->line, problem)
               : fault_fail(loading->fault, "%s: %s", entry->file, problem);
}

bool trust_load(struct trust *trust, enum trust_role role, const char *path, uint64_t *digest,
                struct fault *fault)
{
    struct loading loading = {.trust = trust, .role = role, .path = path, .fault = fault};
    struct bundle_reader reader = {.wanted = role == TRUST_CRL ? PEM_CRL : PEM_CERTIFICATE,
                                   .visit = on_entry,
                                   .context = &loading,
                                   .fault = fault};
    bool loaded = bundle_read(&reader, path, NULL);
    if (loaded && loading.count == 0)
        loaded = fault_fail(fault, "%s: the file holds only certificate requests", path);
    *digest = loading.digest;
    return loaded;
}

/* RFC 5280 section 6.3.3, steps (f) and (g). */
bool authority_signed_crl(const struct authority *authority, X509_CRL *crl)
{
    EVP_PKEY *key = X509_get0_pubkey(authority->x509);
    return X509_NAME_cmp(X509_get_subject_name(authority->x509), X509_CRL_get_issuer(crl)) == 0 &&
           X509_get_key_usage(authority->x509) & KU_CRL_SIGN && key &&
           X509_CRL_verify(crl, key) == 1;
}

/* A CRL that cannot be relied on would let a revoked certificate match. */
static bool find_signer(const struct trust *trust, struct revocation_list *list,
                        struct fault *fault)
{
    list->anchors = memory_new(trust->authority_count, sizeof *list->anchors);
    for (size_t i = 0; !list->signer && i < trust->authority_count; i++)
        if (authority_signed_crl(&trust->authorities[i], list->crl))
            list->signer = &trust->authorities[i];

    char room[256];
    const ASN1_TIME *next_update = X509_CRL_get0_nextUpdate(list->crl);
    const char *issuer = X509_NAME_oneline(X509_CRL_get_issuer(list->crl), room, sizeof room);
    if (!issuer)
        issuer = "an unreadable name";
    if (!list->signer)
        return fault_usage(
            fault,
            "%s: no certificate in --ca-file or --chain verifies the CRL of %s; add its issuer, or leave the CRL out",
            list->file, issuer);
    if (next_update && X509_cmp_current_time(next_update) <= 0)
        return fault_usage(
            fault,
            "%s: the CRL of %s is out of date, and may lack recent revocations; fetch the current one",
            list->file, issuer);
    return true;
}

bool trust_check_crls(struct trust *trust, struct fault *fault)
{
    for (size_t i = 0; i < trust->crl_count; i++)
        if (!find_signer(trust, &trust->crls[i], fault))
            return false;
    return true;
}
