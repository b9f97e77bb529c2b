/* OpenSSL builds one path and does not go back when that fails, so one cross-certificate in the
 * chain can hide a valid path. And a record may name a root above a trusted intermediate (RFC 7671
 * section 5.4). So every issuer is followed here, and OpenSSL validates each path that results. */
#include "scanner/smimea/path.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>

#include "parsers/base/memory.h"
#include "parsers/cert/extension.h"
#include "scanner/smimea/constraints.h"
#include "scanner/smimea/revocation.h"

/* OpenSSL's level 2 asks for 112 bits, which rules out MD5, SHA-1 and RSA below 2048 bits. */
enum { SECURITY_LEVEL = 2, SECURITY_BITS = 112 };

static const struct match_result valid = {.association = ASSOCIATION_MATCH};

struct match_result match_result_prefer(struct match_result a, struct match_result b)
{
    if (a.association == ASSOCIATION_MATCH)
        return a;
    return b.association == ASSOCIATION_MATCH || b.association > a.association ? b : a;
}

X509 *path_decode(struct span der)
{
    return asn1_decode(der, ASN1_ITEM_rptr(X509), NULL);
}

static struct match_result mismatch_of(int error)
{
    return (struct match_result){.association = ASSOCIATION_MISMATCH,
                                 .why = error == X509_V_OK ? "OpenSSL could not validate the path"
                                                           : X509_verify_cert_error_string(error)};
}

static struct match_result check_dates(const X509 *x509)
{
    if (X509_cmp_current_time(X509_get0_notAfter(x509)) <= 0)
        return (struct match_result){.association = ASSOCIATION_EXPIRED,
                                     .why = "the certificate has expired"};
    if (X509_cmp_current_time(X509_get0_notBefore(x509)) >= 0)
        return (struct match_result){.association = ASSOCIATION_EXPIRED,
                                     .why = "the certificate is not valid yet"};
    return valid;
}

static struct match_result check_dates_and_crls(const struct trust *trust, X509 *x509,
                                                const X509 *anchor)
{
    return is_revoked(trust, x509, anchor)
               ? (struct match_result){.association = ASSOCIATION_REVOKED,
                                       .why = "a CRL lists the certificate"}
               : check_dates(x509);
}

static struct match_result check_path(const struct trust *trust, STACK_OF(X509) * path)
{
    int violation = constraints_check(path);
    if (violation != X509_V_OK)
        return mismatch_of(violation);
    const X509 *anchor = sk_X509_value(path, sk_X509_num(path) - 1);
    struct match_result worst = check_dates_and_crls(trust, sk_X509_value(path, 0), anchor);
    for (int i = 1; i < sk_X509_num(path); i++) {
        X509 *ca = sk_X509_value(path, i);
        if (!(X509_get_extended_key_usage(ca) & (XKU_SMIME | XKU_ANYEKU)))
            return (struct match_result){.association = ASSOCIATION_MISMATCH,
                                         .why = "a CA on the path may not issue for email"};
        enum association association = check_dates_and_crls(trust, ca, anchor).association;
        if (association > worst.association)
            worst = (struct match_result){.association = association,
                                          .why = association == ASSOCIATION_REVOKED
                                                     ? "a CRL lists a CA on the path"
                                                     : "a CA on the path is outside its validity"};
    }
    return worst;
}

/* Ignores errors in names and dates, which check_path() checks itself. That way `expired` is
 * reported only for a path that is otherwise valid. */
static int ignore_rechecked_errors(int ok, X509_STORE_CTX *context)
{
    int error = X509_STORE_CTX_get_error(context);
    if (ok || (error != X509_V_ERR_CERT_HAS_EXPIRED && error != X509_V_ERR_CERT_NOT_YET_VALID &&
               !constraints_rechecks_error(error)))
        return ok;
    X509_STORE_CTX_set_error(context, X509_V_OK);
    return true;
}

/* The anchor need not be a root. Where a CA requires a policy, any policy is accepted. */
static bool set_rules(X509_STORE_CTX *context)
{
    X509_VERIFY_PARAM *rules = X509_STORE_CTX_get0_param(context);
    X509_STORE_CTX_set_verify_cb(context, ignore_rechecked_errors);
    X509_VERIFY_PARAM_set_auth_level(rules, SECURITY_LEVEL);
    return X509_VERIFY_PARAM_set_flags(rules,
                                       X509_V_FLAG_PARTIAL_CHAIN | X509_V_FLAG_POLICY_CHECK) &&
           X509_VERIFY_PARAM_add0_policy(rules, OBJ_nid2obj(NID_any_policy)) &&
           X509_STORE_CTX_set_trust(context, X509_TRUST_EMAIL);
}

static struct match_result validate(const struct trust *trust, X509 *x509, STACK_OF(X509) * between,
                                    X509 *anchor)
{
    STACK_OF(X509) *anchors = memory_check(sk_X509_new_reserve(NULL, 1));
    sk_X509_push(anchors, anchor);
    X509_STORE_CTX *context = memory_check(X509_STORE_CTX_new());
    memory_check(X509_STORE_CTX_init(context, NULL, x509, between) ? context : NULL);
    X509_STORE_CTX_set0_trusted_stack(context, anchors);
    struct match_result result = set_rules(context) && X509_verify_cert(context) == 1
                                     ? check_path(trust, X509_STORE_CTX_get0_chain(context))
                                     : mismatch_of(X509_STORE_CTX_get_error(context));
    X509_STORE_CTX_free(context);
    sk_X509_free(anchors);
    ERR_clear_error();
    return result;
}

struct match_result path_to_itself(const struct trust *trust, X509 *x509)
{
    return validate(trust, x509, NULL, x509);
}

bool path_to_key(X509 *top, EVP_PKEY *key, struct match_result *result)
{
    int bits = 0;
    if (X509_verify(top, key) != 1)
        return false;
    if (EVP_PKEY_get_security_bits(key) < SECURITY_BITS)
        *result = mismatch_of(X509_V_ERR_CA_KEY_TOO_SMALL);
    else if (!X509_get_signature_info(top, NULL, NULL, &bits, NULL) || bits < SECURITY_BITS)
        *result = mismatch_of(X509_V_ERR_CA_MD_TOO_WEAK);
    return true;
}

struct match_result path_to_anchor(const struct trust *trust, X509 *x509, X509 *anchor)
{
    return validate(trust, x509, trust->all, anchor);
}

static struct match_result no_pkix_path(const struct trust *trust)
{
    return (struct match_result){
        .association = ASSOCIATION_MISMATCH,
        .why = trust->has_store ? "no valid path leads to the trust store; --chain may lack a CA"
                                : "usages 0 and 1 need a trust store; give --ca-file"};
}

/* A path to the trust store counts for every certificate on it. */
static void record_pkix_result(struct cert_paths *paths, int top, struct match_result result)
{
    for (int i = top; i >= 0; i = paths->ancestors[i].child)
        paths->ancestors[i].pkix = match_result_prefer(result, paths->ancestors[i].pkix);
    paths->pkix = match_result_prefer(result, paths->pkix);
}

static bool path_contains(STACK_OF(X509) * path, const X509 *x509)
{
    for (int i = 0; i < sk_X509_num(path); i++)
        if (X509_cmp(sk_X509_value(path, i), x509) == 0)
            return true;
    return false;
}

/* Adds the issuers of the ancestor `top`, or for -1 those of the leaf. */
static void add_issuers(const struct trust *trust, X509 *leaf, int top, struct cert_paths *paths)
{
    STACK_OF(X509) *path = memory_check(sk_X509_new_reserve(NULL, ANCESTORS_MAX + 1));
    for (int i = top; i >= 0; i = paths->ancestors[i].child)
        sk_X509_push(path, paths->ancestors[i].authority->x509);
    sk_X509_push(path, leaf);

    for (size_t i = 0; i < trust->authority_count && paths->ancestor_count < ANCESTORS_MAX; i++) {
        const struct authority *ca = &trust->authorities[i];
        if (X509_check_issued(ca->x509, sk_X509_value(path, 0)) != X509_V_OK ||
            path_contains(path, ca->x509))
            continue;
        struct match_result result = validate(trust, leaf, path, ca->x509);
        int added = (int)paths->ancestor_count++;
        paths->ancestors[added] = (struct ancestor){
            .authority = ca, .child = top, .path = result, .pkix = no_pkix_path(trust)};
        if (ca->in_store)
            record_pkix_result(paths, added, result);
    }
    sk_X509_free(path);
}

static struct cert_paths build_paths(const struct trust *trust, X509 *x509)
{
    struct cert_paths paths = {.own = check_dates_and_crls(trust, x509, NULL),
                               .pkix = no_pkix_path(trust)};
    for (size_t i = 0; i < trust->authority_count; i++)
        if (trust->authorities[i].in_store && X509_cmp(trust->authorities[i].x509, x509) == 0)
            record_pkix_result(&paths, -1, validate(trust, x509, NULL, trust->authorities[i].x509));
    add_issuers(trust, x509, -1, &paths);
    for (int i = 0; i < (int)paths.ancestor_count; i++)
        if (paths.ancestors[i].path.association != ASSOCIATION_MISMATCH)
            add_issuers(trust, x509, i, &paths);
    return paths;
}

struct cert_paths path_build_all(const struct trust *trust, const X509 *keyless, struct span der)
{
    if (trust->authority_count == 0)
        return (struct cert_paths){.own = check_dates(keyless), .pkix = no_pkix_path(trust)};
    X509 *x509 = path_decode(der);
    struct match_result undecoded = {.association = ASSOCIATION_MISMATCH,
                                     .why = "the certificate's key is unreadable"};
    struct cert_paths paths =
        x509 ? build_paths(trust, x509) : (struct cert_paths){.own = undecoded, .pkix = undecoded};
    X509_free(x509);
    return paths;
}

static void add_anchors(const struct trust *trust, struct revocation_list *list, size_t signer)
{
    struct cert_paths paths = build_paths(trust, trust->authorities[signer].x509);
    list->anchors[signer] = true;
    for (const struct ancestor *ca = paths.ancestors; ca < paths.ancestors + paths.ancestor_count;
         ca++)
        list->anchors[ca->authority - trust->authorities] |=
            ca->path.association == ASSOCIATION_MATCH;
}

void path_check_crl_signers(struct trust *trust)
{
    for (size_t list = 0; list < trust->crl_count; list++)
        for (size_t i = 0; i < trust->authority_count; i++)
            if (authority_signed_crl(&trust->authorities[i], trust->crls[list].crl))
                add_anchors(trust, &trust->crls[list], i);
}
