/* OpenSSL builds one path and does not go back when that fails, so one cross-certificate in the
 * chain can hide a valid path. And a record may name a root above a trusted intermediate (RFC 7671
 * section 5.4). So every issuer is followed here, and OpenSSL validates each path that results. */
#include "scanner/smimea/path.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>

#include "parsers/base/memory.h"

static const struct match_result valid = {ASSOCIATION_MATCH, NULL};

struct match_result match_result_prefer(struct match_result a, struct match_result b)
{
    if (a.association == ASSOCIATION_MATCH)
        return a;
    return b.association == ASSOCIATION_MATCH || b.association > a.association ? b : a;
}

X509 *path_decode(struct span der)
{
    const uint8_t *end = (const uint8_t *)der.data;
    X509 *x509 = d2i_X509(NULL, &end, (long)der.size);
    if (x509 && (const char *)end == der.data + der.size)
        return x509;
    X509_free(x509);
    return NULL;
}

/* Anyone can take a CA's name, so the CRL's signer must be trusted or be the issuer itself. */
static bool is_revoked(const struct trust *trust, X509 *x509)
{
    X509_REVOKED *entry;
    for (size_t i = 0; i < trust->list_count; i++) {
        const struct revocation_list *list = &trust->lists[i];
        if (list->signer && X509_CRL_get0_by_cert(list->crl, &entry, x509) == 1 &&
            (list->signer_is_trusted ||
             X509_verify(x509, X509_get0_pubkey(list->signer->x509)) == 1))
            return true;
    }
    return false;
}

static struct match_result check_dates(const X509 *x509)
{
    if (X509_cmp_current_time(X509_get0_notAfter(x509)) <= 0)
        return (struct match_result){ASSOCIATION_EXPIRED, "the certificate has expired"};
    if (X509_cmp_current_time(X509_get0_notBefore(x509)) >= 0)
        return (struct match_result){ASSOCIATION_EXPIRED, "the certificate is not valid yet"};
    return valid;
}

static struct match_result check_alone(const struct trust *trust, X509 *x509)
{
    return is_revoked(trust, x509)
               ? (struct match_result){ASSOCIATION_REVOKED, "a CRL lists the certificate"}
               : check_dates(x509);
}

static struct match_result check_path(const struct trust *trust, STACK_OF(X509) * path)
{
    struct match_result worst = check_alone(trust, sk_X509_value(path, 0));
    for (int i = 1; i < sk_X509_num(path); i++) {
        X509 *ca = sk_X509_value(path, i);
        if (!(X509_get_extended_key_usage(ca) & (XKU_SMIME | XKU_ANYEKU)))
            return (struct match_result){ASSOCIATION_MISMATCH,
                                         "a CA on the path may not issue for email"};
        enum association association = check_alone(trust, ca).association;
        if (association > worst.association)
            worst = (struct match_result){association,
                                          association == ASSOCIATION_REVOKED
                                              ? "a CRL lists a CA on the path"
                                              : "a CA on the path is outside its validity"};
    }
    return worst;
}

/* check_path() sees to the dates, so that `expired` is said only of a path that is sound. */
static int overlook_dates(int ok, X509_STORE_CTX *context)
{
    int error = X509_STORE_CTX_get_error(context);
    return ok || error == X509_V_ERR_CERT_HAS_EXPIRED || error == X509_V_ERR_CERT_NOT_YET_VALID;
}

static struct match_result validate(const struct trust *trust, X509 *x509, STACK_OF(X509) * between,
                                    X509 *anchor)
{
    STACK_OF(X509) *anchors = memory_check(sk_X509_new_reserve(NULL, 1));
    sk_X509_push(anchors, anchor);
    X509_STORE_CTX *context = memory_check(X509_STORE_CTX_new());
    memory_check(X509_STORE_CTX_init(context, NULL, x509, between) ? context : NULL);
    X509_STORE_CTX_set0_trusted_stack(context, anchors);
    X509_STORE_CTX_set_flags(context, X509_V_FLAG_PARTIAL_CHAIN); /* An anchor need be no root. */
    X509_STORE_CTX_set_trust(context, X509_TRUST_EMAIL);
    X509_STORE_CTX_set_verify_cb(context, overlook_dates);
    struct match_result result = {.association = ASSOCIATION_MISMATCH};
    if (X509_verify_cert(context) == 1)
        result = check_path(trust, X509_STORE_CTX_get0_chain(context));
    else
        result.why = X509_verify_cert_error_string(X509_STORE_CTX_get_error(context));
    X509_STORE_CTX_free(context);
    sk_X509_free(anchors);
    ERR_clear_error();
    return result;
}

struct match_result path_to_anchor(const struct trust *trust, X509 *x509, X509 *anchor)
{
    return validate(trust, x509, trust->all, anchor);
}

static struct match_result without_path(const struct trust *trust)
{
    return (struct match_result){
        ASSOCIATION_MISMATCH, trust->has_store
                                  ? "no valid path leads to the trust store; --chain may lack a CA"
                                  : "usages 0 and 1 need a trust store; give --ca-file"};
}

/* A path that ends in the trust store speaks for every certificate on it. */
static void credit_path(struct standing *standing, int top, struct match_result result)
{
    for (int i = top; i >= 0; i = standing->ancestors[i].child)
        standing->ancestors[i].pkix = match_result_prefer(result, standing->ancestors[i].pkix);
    standing->pkix = match_result_prefer(result, standing->pkix);
}

static bool holds(STACK_OF(X509) * path, const X509 *x509)
{
    for (int i = 0; i < sk_X509_num(path); i++)
        if (X509_cmp(sk_X509_value(path, i), x509) == 0)
            return true;
    return false;
}

/* Adds the issuers of the ancestor `top`, or for -1 those of the leaf. */
static void add_issuers(const struct trust *trust, X509 *leaf, int top, struct standing *standing)
{
    STACK_OF(X509) *path = memory_check(sk_X509_new_reserve(NULL, ANCESTORS_MAX + 1));
    for (int i = top; i >= 0; i = standing->ancestors[i].child)
        sk_X509_push(path, standing->ancestors[i].authority->x509);
    sk_X509_push(path, leaf);

    for (size_t i = 0; i < trust->authority_count && standing->ancestor_count < ANCESTORS_MAX;
         i++) {
        const struct authority *ca = &trust->authorities[i];
        if (X509_check_issued(ca->x509, sk_X509_value(path, 0)) != X509_V_OK ||
            holds(path, ca->x509))
            continue;
        struct match_result result = validate(trust, leaf, path, ca->x509);
        int added = (int)standing->ancestor_count++;
        standing->ancestors[added] = (struct ancestor){ca, top, result, without_path(trust)};
        if (ca->in_store)
            credit_path(standing, added, result);
    }
    sk_X509_free(path);
}

struct standing path_standing(const struct trust *trust, X509 *x509)
{
    struct standing standing = {.own = check_alone(trust, x509), .pkix = without_path(trust)};
    for (size_t i = 0; i < trust->authority_count; i++)
        if (trust->authorities[i].in_store && X509_cmp(trust->authorities[i].x509, x509) == 0)
            credit_path(&standing, -1, validate(trust, x509, NULL, trust->authorities[i].x509));
    add_issuers(trust, x509, -1, &standing);
    for (int i = 0; i < (int)standing.ancestor_count; i++)
        if (standing.ancestors[i].path.association != ASSOCIATION_MISMATCH)
            add_issuers(trust, x509, i, &standing);
    return standing;
}

struct standing path_standing_of_der(const struct trust *trust, const X509 *keyless,
                                     struct span der)
{
    X509 *x509 = trust->authority_count > 0 ? path_decode(der) : NULL;
    if (!x509)
        return (struct standing){.own = check_dates(keyless), .pkix = without_path(trust)};
    struct standing standing = path_standing(trust, x509);
    X509_free(x509);
    return standing;
}

void path_check_crl_signers(struct trust *trust)
{
    for (size_t i = 0; i < trust->list_count; i++) {
        struct revocation_list *list = &trust->lists[i];
        list->signer_is_trusted =
            list->signer &&
            path_standing(trust, list->signer->x509).pkix.association == ASSOCIATION_MATCH;
    }
}
