#include "scanner/smimea/revocation.h"

#include <openssl/x509v3.h>
#include <stdlib.h>

#include "parsers/base/memory.h"

static bool has_directory_name(const GENERAL_NAMES *names, const X509_NAME *wanted)
{
    for (int i = 0; i < sk_GENERAL_NAME_num(names); i++) {
        const GENERAL_NAME *name = sk_GENERAL_NAME_value(names, i);
        if (name->type == GEN_DIRNAME && X509_NAME_cmp(name->d.directoryName, wanted) == 0)
            return true;
    }
    return false;
}

/* Step (b)(1): the issuer of an indirect CRL must be named in a distribution point. */
static bool accepts_crls_of(const X509 *x509, const X509_NAME *issuer)
{
    bool accepts = X509_NAME_cmp(X509_get_issuer_name(x509), issuer) == 0;
    CRL_DIST_POINTS *points = X509_get_ext_d2i(x509, NID_crl_distribution_points, NULL, NULL);
    for (int i = 0; !accepts && i < sk_DIST_POINT_num(points); i++)
        accepts = has_directory_name(sk_DIST_POINT_value(points, i)->CRLissuer, issuer);
    CRL_DIST_POINTS_free(points);
    return accepts;
}

static bool has_signed(const struct authority *ca, X509 *x509)
{
    EVP_PKEY *key = X509_get0_pubkey(ca->x509);
    return key && X509_verify(x509, key) == 1;
}

/* Step (f). Only signatures are followed: that a path has expired does not undo a revocation. */
static bool shares_anchor(const struct trust *trust, const struct revocation_list *list, X509 *x509,
                          const X509 *anchor)
{
    bool *reached = memory_new(trust->authority_count, sizeof *reached), shares = false;
    size_t *waiting = memory_new(trust->authority_count, sizeof *waiting), count = 0;
    for (; x509 && !shares; x509 = count > 0 ? trust->authorities[waiting[--count]].x509 : NULL) {
        for (size_t i = 0; i < trust->authority_count; i++) {
            const struct authority *ca = &trust->authorities[i];
            if (reached[i] || X509_check_issued(ca->x509, x509) != X509_V_OK ||
                !has_signed(ca, x509))
                continue;
            reached[i] = true;
            waiting[count++] = i;
            shares |= list->anchors[i] && (ca->in_store || (anchor && !X509_cmp(ca->x509, anchor)));
        }
    }
    free(reached);
    free(waiting);
    return shares;
}

bool is_revoked(const struct trust *trust, X509 *x509, const X509 *anchor)
{
    X509_REVOKED *entry;
    for (size_t i = 0; i < trust->crl_count; i++) {
        const struct revocation_list *list = &trust->crls[i];
        if (X509_CRL_get0_by_cert(list->crl, &entry, x509) == 1 &&
            accepts_crls_of(x509, X509_CRL_get_issuer(list->crl)) &&
            (has_signed(list->signer, x509) || shares_anchor(trust, list, x509, anchor)))
            return true;
    }
    return false;
}
